import { createLocalJWKSet, jwtVerify } from "jose";
import { runMaintenance } from "../src/features/ops/maintenance/run-maintenance";
import { useClock } from "./support/clock";
import { loadFixture, readFixture } from "./support/fixtures";
import { useKeyward } from "./support/keyward";
import { mailTo } from "./support/mail";
import { outcome } from "./support/outcomes";
import { isoAt, SECRET_KEY, signatureOf, useStripeApi } from "./support/stripe";

// A database as format 1 wrote it, with the replies that it gave. Every later release must open it.
// Never regenerate the fixture: a new format gets a migration, and a fixture of its own.

const fixture = readFixture("format-1.json");
const { creatorId, productSlug, email, licenseKey, licenseId } = fixture;

const clock = useClock();
beforeAll(() => clock.advance(fixture.takenAt - Date.now()));
const keyward = useKeyward();
const stripe = useStripeApi();

beforeAll(() => loadFixture(fixture));

test("the fixture has every collection of format 1", () => {
  const names = new Set(Object.keys(fixture.documents).map((path) => path.split("/").at(-2)));
  expect([...names].sort().join(" ")).toBe(
    "apiKeys auditEvents creators deployment discounts licenseIds licenses outbox payments products purchases rateBuckets receipts releaseIndexes releases seatSweeps seats sessions slugs spentTokens stripeEvents stripeLinks trials",
  );
});

test.each(fixture.replies)(
  "$operation answers as it did ($#)",
  async ({ operation, input, options, reply }) => {
    expect(await keyward.ok(operation, input, options)).toMatchObject(reply);
  },
);

test("its releases have one file each, with no hash that was never worked out", async () => {
  const { releases } = await keyward.ok("listReleases", { productId: productSlug });
  expect(releases).not.toEqual([]);
  for (const { version, sha256, size, files } of releases) {
    const name = `${productSlug}-${version}.zip`;
    expect(files).toMatchObject([{ name, platform: null, sha256, size, sha512: null, sha1: null }]);
  }
});

test("its leases, trials and signing keys still hold", async () => {
  const claim = {
    productSlug,
    licenseKey: fixture.floatingKey,
    machineFingerprint: "m1",
    nonce: "n",
  };
  const keys = createLocalJWKSet({ keys: (await keyward.ok("getSigningKeys")).keys });
  for (const token of [fixture.offlineToken, (await keyward.ok("validateLicense", claim)).token]) {
    expect((await jwtVerify(token, keys)).payload.seat).toBe("m1");
  }
  expect(outcome(await keyward.call("requestTrial", { productSlug, email }))).toBe(
    "409 trial_exists",
  );
});

test("its queued key is sent, its Stripe secrets open, and its subscription renews", async () => {
  await keyward.ok("updateSettings", { smtpUrl: null });
  await runMaintenance();
  expect((await mailTo(keyward, email)).map(({ text }) => text)).toEqual([
    expect.stringContaining(licenseKey),
  ]);
  expect((await keyward.ok("health")).status).toBe("healthy");

  await keyward.ok("createCheckout", { productSlug, variant: "Pro", discountCode: "half" });
  expect(stripe.requests.at(-1).headers.authorization).toBe(`Bearer ${SECRET_KEY}`);
  const payload = JSON.stringify(fixture.renewal);
  await keyward.send("POST", `/stripeWebhook?creatorId=${creatorId}`, payload, {
    headers: signatureOf(payload, fixture.webhookSecret),
  });
  expect((await keyward.ok("getLicense", { licenseId })).license.expiresAt).toBe(
    isoAt(fixture.renewedUntil),
  );
});

test("a licence that it imported can be repaired", async () => {
  const file = { productId: productSlug, csv: "key,seats\nold_key_0001,17", repair: true };
  expect(await keyward.ok("importLicenses", file)).toMatchObject({ repaired: 1, warnings: [] });
  const { license } = await keyward.ok("getLicense", { creatorId, licenseKey: "old_key_0001" });
  expect(license.activationLimit).toBe(17);
});

test("its licences rotate, are not imported twice, and are erased", async () => {
  expect(await keyward.ok("rotateKey", { licenseKey })).toMatchObject({
    deactivatedSites: 2,
    previousKeyPrefix: licenseKey.replaceAll("-", "").slice(0, 8),
  });
  await keyward.ok("rotateKey", { licenseKey: "old_key_0001" });
  expect(
    (await keyward.ok("importLicenses", { productId: productSlug, csv: "key\nold_key_0001" }))
      .skipped,
  ).toBe(1);
  await keyward.ok("privacyErase", { creatorId, email });
  expect(JSON.stringify(await keyward.dump())).not.toMatch(/quill/i);
});
