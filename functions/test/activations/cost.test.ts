import { hashKey } from "../../src/core/crypto/license-key";
import { db } from "../../src/core/db/client";
import { HOUR, MINUTE } from "../../src/shared/time";
import { withEnvironment } from "../rate-limit/support";
import { freshAddress } from "../support/client";
import { useClock } from "../support/clock";
import { endFaults, IN_ROUNDS } from "../support/faults";
import { describeEmbedded, useKeyward } from "../support/keyward";
import { untilLockWaits } from "../support/locks";
import { outcome } from "../support/outcomes";
import { setTimeouts, SHORT } from "../support/timeouts";

const keyward = useKeyward();
const clock = useClock();

let shop, license;
beforeEach(async () => {
  shop = await keyward.shop({ requireActivation: true });
  await shop.variant({ features: ["export"] });
  license = await shop.license({ variant: "Pro" });
  await shop.activate(license.key);
});

async function lastSeen() {
  const { activations } = await keyward.ok("listActivations", { licenseId: license.id });
  return Date.parse(activations[0].lastChecked);
}

async function costOf(request) {
  const { meter, faults } = keyward.firestore;
  faults.set(IN_ROUNDS);
  meter.reset();
  const { body } = await request();
  faults.clear();
  return { body, ...meter.read() };
}

/** Empties the bucket that `request` starts, as other instances might, unknown to this one. */
async function emptyBucketOf(request) {
  const buckets = async () => (await db().collection("rateBuckets").get()).docs;
  const known = new Set((await buckets()).map(({ id }) => id));
  await request();
  const [{ ref }] = (await buckets()).filter(({ id }) => !known.has(id));
  await ref.update({ tokens: 0, at: Date.now() + HOUR });
}

test.each(["validate", "activate"])("%s refreshes last-seen at most hourly", async (claim) => {
  const first = await lastSeen();
  clock.advance(55 * MINUTE);
  await shop[claim](license.key);
  expect(await lastSeen()).toBe(first);

  clock.advance(6 * MINUTE);
  await shop[claim](license.key);
  const second = await lastSeen();
  expect(second - first).toBeGreaterThan(HOUR);

  clock.advance(55 * MINUTE);
  await shop[claim](license.key);
  expect(await lastSeen()).toBe(second);
});

describeEmbedded("on a metered Firestore", () => {
  test.each([
    ["/validateLicense", "licenseKey", "productSlug", "siteUrl"],
    ["/wp-json/wplf/v1/licenses/validate", "license_key", "product_slug", "site_url"],
  ])("a repeat of %s costs 4 reads, 1 write and 2 round trips", async (path, key, slug, url) => {
    const claim = { [key]: license.key, [slug]: shop.product.slug, [url]: "example.com" };
    const options = { address: freshAddress() };
    // The first request then reloads the deployment's settings, and the second need not.
    clock.advance(MINUTE);
    await keyward.send("POST", path, claim, options);

    const { meter, faults } = keyward.firestore;
    faults.set(IN_ROUNDS);
    meter.reset();
    const { body } = await keyward.send("POST", path, claim, options);
    expect(body).toMatchObject({ valid: true, tier: { features: ["export"] } });
    const { reads, writes, roundTrips } = meter.read();
    expect({ reads, writes, roundTrips }).toEqual({ reads: 4, writes: 1, roundTrips: 2 });
  });

  test("a repeat through Hosting costs the same", () =>
    withEnvironment({ KEYWARD_LOCAL: undefined, TRUSTED_PROXY_HOPS: undefined }, async () => {
      const claim = {
        licenseKey: license.key,
        productSlug: shop.product.slug,
        siteUrl: "example.com",
      };
      const options = { headers: { "fastly-client-ip": freshAddress() }, address: freshAddress() };
      clock.advance(MINUTE);
      await keyward.send("POST", "/api/validateLicense", claim, options);

      const { meter, faults } = keyward.firestore;
      faults.set(IN_ROUNDS);
      meter.reset();
      const { body } = await keyward.send("POST", "/api/validateLicense", claim, options);
      expect(body.valid).toBe(true);
      expect(meter.read()).toMatchObject({ reads: 4, writes: 1, roundTrips: 2 });
    }));

  test("a new seat costs 5 reads and 4 writes, and a repeat only the limiter's write", async () => {
    const { key } = await shop.license();
    const { meter } = keyward.firestore;
    clock.advance(MINUTE);
    await shop.validate(key);
    for (const cost of [
      // The fifth read is the creator's webhooks.
      { reads: 5, writes: 4 },
      { reads: 4, writes: 1 },
    ]) {
      meter.reset();
      await shop.activate(key);
      expect(meter.read()).toMatchObject(cost);
    }
  });

  test("a new seat takes at most 4 round trips", async () => {
    const { key } = await shop.license();
    clock.advance(MINUTE);
    await shop.validate(key);
    const { body, roundTrips } = await costOf(() => shop.activate(key));
    expect(body).toMatchObject({ activated: true, alreadyActivated: false });
    expect(roundTrips).toBeLessThanOrEqual(4);
  });

  test.each(["id", "slug"])(
    "an emailed licence takes 6 round trips, by its product's %s",
    async (name) => {
      const order = {
        apiKey: await shop.apiKey(),
        productId: shop.product[name],
        email: "ann@example.com",
      };
      clock.advance(MINUTE);
      await shop.validate(license.key);
      const cost = await costOf(() => keyward.call("createLicense", order));
      expect(cost).toMatchObject({ body: { emailSent: true }, roundTrips: 6 });
      const { keys } = await keyward.ok("listApiKeys", { creatorId: shop.creatorId });
      expect(keys[0].lastUsedAt).not.toBeNull();
    },
  );

  test.each([
    ["a free seat", 2],
    ["no free seat", 1],
  ])(
    "an activation that the limiter refuses writes nothing, with %s",
    async (_, activationLimit) => {
      const { key } = await shop.license({ activationLimit });
      const options = { address: freshAddress() };
      await emptyBucketOf(() => shop.activate(key, { siteUrl: "first.example" }, options));
      const activate = () => shop.activate(key, { siteUrl: "second.example" }, options);

      const refused = { body: { code: "rate_limit_exceeded" }, writes: 0 };
      expect(await costOf(activate)).toMatchObject(refused);
      // A read that it began ahead may still be on its way, and must not be counted as the next's.
      await lastSeen();
      expect(await costOf(activate)).toMatchObject({ ...refused, calls: 0 });
    },
  );

  test.each([{}, { "idempotency-key": "order-1" }])(
    "nor does a new licence, with headers %j",
    async (headers) => {
      const apiKey = await shop.apiKey();
      await emptyBucketOf(() => keyward.call("listProducts", { apiKey }));
      const order = { apiKey, productId: shop.productId, email: "ann@example.com" };
      const { body } = await keyward.call("createLicense", order, { headers });
      expect(body.code).toBe("rate_limit_exceeded");
      // A commit that was not held back would have landed by the end of this.
      expect((await costOf(() => keyward.call("createLicense", order))).writes).toBe(0);
      expect((await keyward.ok("listLicenses", { productId: shop.productId })).total).toBe(1);
      expect((await db().collection("receipts").get()).size).toBe(0);
    },
  );

  test.each([
    ["renamed", (tx, ref) => tx.update(ref, { name: "Ann" }), "200", 1],
    [
      "filled",
      (tx, ref) => tx.update(ref, { activationCount: 1 }),
      "403 activation_limit_reached",
      0,
    ],
    ["deleted", (tx, ref) => tx.delete(ref), "404 license_not_found", 0],
  ])(
    "an activation decides again if its licence is %s before it commits",
    async (_, edit, expected, seats) => {
      const { id, key } = await shop.license();
      const ref = db().doc(`creators/${shop.creatorId}/licenses/${hashKey(key)}`);
      keyward.firestore.meter.reset();
      let reply;
      await db().runTransaction(async (tx) => {
        await tx.get(ref);
        reply = shop.activate(key);
        await untilLockWaits(keyward, 1);
        edit(tx, ref);
      });
      expect(outcome(await reply)).toBe(expected);
      const stored = db()
        .collection(`creators/${shop.creatorId}/seats`)
        .where("licenseId", "==", id);
      expect((await stored.get()).size).toBe(seats);
    },
  );

  test.each(["fail", "abort", "lose-reply"])(
    "a new seat's commit may %s, and one seat is taken",
    async (fault) => {
      const { id, key } = await shop.license({ activationLimit: 3 });
      const commitFaults = [fault];
      keyward.firestore.faults.set({
        commit: (paths) =>
          (paths.some((path) => path.includes("/seats/")) && commitFaults.pop()) || "ok",
      });
      expect((await shop.activate(key)).body).toMatchObject({ alreadyActivated: false });
      expect(commitFaults).toEqual([]);
      expect((await keyward.ok("getLicense", { licenseId: id })).license.activationCount).toBe(1);
    },
  );

  test.each(["fail", "abort"])(
    "a last-seen write may %s, and the verdict stands",
    async (fault) => {
      const first = await lastSeen();
      clock.advance(2 * HOUR);
      setTimeouts({ bestEffort: SHORT });
      keyward.firestore.faults.set({
        commit: (paths) => (paths.some((path) => path.includes("/seats/")) ? fault : "ok"),
      });
      expect(await shop.validate(license.key)).toMatchObject({
        status: 200,
        body: { valid: true },
      });
      expect(await lastSeen()).toBe(first);

      endFaults(keyward);
      await shop.validate(license.key);
      expect(await lastSeen()).toBeGreaterThan(first);
    },
  );
});
