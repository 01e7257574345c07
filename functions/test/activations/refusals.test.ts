import { loadLicenseContext } from "../../src/features/activations/license-context";
import { recordRefusal } from "../../src/features/activations/refused-activations";
import { DAY, HOUR, iso } from "../../src/shared/time";
import { openStore, SITE } from "../edd/store";
import { useClock } from "../support/clock";
import { describeEmbedded, useKeyward } from "../support/keyward";
import { stored } from "../support/maintenance";
import { atOnce, outcome, tally } from "../support/outcomes";
import { asCustomer } from "../support/portal";
import { requestCodeFor } from "../support/request-code";
import { site } from "../support/seats";
import { setTimeouts, SHORT } from "../support/timeouts";
import { until } from "../support/until";
import { expectNoWrites } from "../support/writes";

const keyward = useKeyward();
const clock = useClock();
const FULL = "403 activation_limit_reached";

const refused = async ({ id }) =>
  (await keyward.ok("listActivations", { licenseId: id, includeRefused: true })).refused;

async function full(product = {}) {
  const shop = await keyward.shop(product);
  const license = await shop.license();
  await shop.activate(license.key, { ...site(0), serverFingerprint: "a" });
  return { shop, license, key: license.key };
}

test("a licence lists when, where and why it was refused, newest first, for 30 days", async () => {
  const { shop, license, key } = await full({ requireFingerprint: true });
  const laptop = { machineFingerprint: "f00d", hostname: "laptop" };
  expect(outcome(await shop.activate(key, laptop))).toBe(FULL);
  await shop.activate(key, { ...site(0), serverFingerprint: "b" });
  expect(outcome(await shop.activate(key, site(1)))).toBe("400 invalid_params");
  clock.advance(20 * DAY);
  await keyward.ok("updateLicense", { licenseId: license.id, status: "suspended" });
  await shop.validate(key, site(2));
  await shop.activate(key, site(3));

  const list = await refused(license);
  expect(list).toMatchObject([
    { code: "license_suspended", ...site(3) },
    { code: "fingerprint_required", ...site(1) },
    { code: "fingerprint_mismatch", ...site(0) },
    { code: "activation_limit_reached", ...laptop, siteUrl: null },
  ]);
  const [{ deleteAt }] = await stored(shop, "refusals");
  expect(iso(deleteAt.toMillis() - 30 * DAY)).toBe(list[0].refusedAt);
  clock.advance(11 * DAY);
  expect(await refused(license)).toEqual([list[0]]);
});

test("every dialect's refusals are recorded", async () => {
  const externalIds = { eddItemId: 42, lemonSqueezyStoreId: 1, lemonSqueezyProductId: 2 };
  const store = await openStore(keyward, { externalIds });
  const license = await store.license();
  const { key } = license;
  await store.activate(key);
  await store.activate(key, { url: site(1).siteUrl });
  await store.activate(key, { url: site(2).siteUrl, item_id: 43 });
  const instance = { license_key: key, instance_name: "Studio" };
  const lemonSqueezy = `/api/lemonsqueezy/${store.creatorId}/v1/licenses/activate`;
  // It makes up a new fingerprint each time, and is still one machine.
  for (let n = 0; n < 2; n++) await keyward.send("POST", lemonSqueezy, instance);
  const claim = { license_key: key, product_slug: store.product.slug, site_url: site(3).siteUrl };
  await keyward.rest("POST /licenses/activate", claim);
  await keyward.ok("updateLicense", { licenseId: license.id, status: "expired" });
  await store.activate(key);

  expect(await refused(license)).toMatchObject([
    { code: "license_expired", siteUrl: SITE },
    { code: "activation_limit_reached", ...site(3) },
    { code: "activation_limit_reached", hostname: "Studio" },
    { code: "wrong_product", ...site(2) },
    { code: "activation_limit_reached", ...site(1) },
  ]);
});

test("so is a request for a licence file", async () => {
  const { shop, license } = await full({ airGapDays: 30 });
  const customer = await asCustomer(keyward, shop.creatorId, license.email);
  const request = { licenseId: license.id, requestCode: requestCodeFor(shop) };
  expect(outcome(await keyward.call("portalActivateOffline", request, customer))).toBe(FULL);
  expect(await refused(license)).toMatchObject([{ machineFingerprint: "lathe" }]);
});

test("an unknown key records nothing", async () => {
  const { shop } = await full();
  await expectNoWrites(keyward, async () => {
    expect(outcome(await shop.activate("AAAA-BBBB-CCCC-DDDD"))).toBe("404 license_not_found");
  });
});

const FORGETTING = [
  ["privacyErase", ({ creatorId, email }) => ({ creatorId, email })],
  ["deleteLicense", ({ id }) => ({ licenseId: id })],
];

test.each(FORGETTING)("they are exported, and %s removes them for good", async (name, inputOf) => {
  const { shop, license, key } = await full();
  await shop.activate(key, site(1));
  const { creatorId, email } = license;
  const exported = await keyward.ok("privacyExport", { creatorId, email });
  expect(exported.export.licenses[0].refusedActivations).toMatchObject([site(1)]);

  await keyward.ok(name, inputOf(license));
  await shop.activate(key, site(2));
  expect(await stored(shop, "refusals")).toEqual([]);
});

test.each(FORGETTING)("a refusal that %s overtakes is not left behind", async (name, inputOf) => {
  const { shop, license, key } = await full();
  const claim = await loadLicenseContext({
    licenseKey: key,
    productSlug: shop.product.slug,
    ...site(1),
  });
  await keyward.ok(name, inputOf(license));
  await recordRefusal(claim, "activation_limit_reached");
  expect(await stored(shop, "refusals")).toEqual([]);
});

describeEmbedded("the cost of recording", () => {
  async function writesOf(work) {
    const paths = [];
    keyward.firestore.faults.set({ commit: (written) => (paths.push(...written), "ok") });
    await work();
    keyward.firestore.faults.clear();
    return paths.filter((path) => !path.startsWith("rateBuckets/"));
  }

  test.each([
    ["one site", () => site(1), 1],
    ["a new site each time", (n) => site(n + 1), 10],
  ])("a flood from %s", async (_, placeOf, bound) => {
    const { shop, license, key } = await full();
    const flood = async () => {
      for (let wave = 0; wave < 4; wave++) {
        const replies = await atOnce(15, (n) => shop.activate(key, placeOf(15 * wave + n)));
        expect(tally(replies)).toEqual({ [FULL]: 15 });
      }
    };
    const own = Array(bound).fill(`creators/${shop.creatorId}/refusals/${license.id}`);
    expect(await writesOf(flood)).toEqual(own);
    clock.advance(HOUR / 2);
    expect(await writesOf(flood)).toEqual([]);
    clock.advance(HOUR / 2);
    expect(await writesOf(flood)).toEqual(own);
    expect(await refused(license)).toHaveLength(Math.min(2 * bound, 10));
  });

  test("a failure to record leaves the reply as it was", async () => {
    const { shop, license, key } = await full();
    const { body } = await shop.activate(key, site(1));
    setTimeouts({ bestEffort: SHORT });
    keyward.firestore.faults.set({
      commit: (paths) => (paths.some((path) => path.includes("/refusals/")) ? "fail" : "ok"),
    });
    const reply = await shop.activate(key, site(2));
    expect([outcome(reply), reply.body.error]).toEqual([FULL, body.error]);
    expect(await refused(license)).toMatchObject([site(1)]);

    // The SDK goes on trying, and must be done before the database stops.
    keyward.firestore.faults.clear();
    await until(async () => (await refused(license)).length >= 2);
  });
});
