import { Timestamp } from "@google-cloud/firestore";
import { sha256 } from "../../src/core/crypto/secrets";
import { db } from "../../src/core/db/client";
import { freshAddress } from "../support/client";
import { describeEmbedded } from "../support/keyward";
import { asOperator, atOnce, outcome, tally } from "../support/outcomes";
import { emailKeysByDefault, unique } from "../support/shop";
import { LATENCY, useCluster } from "./cluster";

const { keyward, either } = useCluster({ admin: 1_000_000 });
emailKeysByDefault();

/** Sends requests together, half to each server, while a deadlock would stand for ten seconds. */
async function race(requests) {
  const { faults, meter } = keyward.firestore;
  faults.set({ ...LATENCY, lockTimes: { deadlockMs: 10_000 } });
  meter.reset();
  const replies = await atOnce(requests.length, (n) => {
    const [operation, input, options = asOperator] = requests[n];
    return either(n).call(operation, input, options);
  });
  expect(replies.filter(({ status }) => status >= 500).map(outcome)).toEqual([]);
  expect(meter.read().deadlocks).toBe(0);
  faults.clear();
  return replies;
}

const times = (count, request) => Array.from({ length: count }, (_, n) => request(n));
const claim = (operation, shop, key, n) => [
  operation,
  { licenseKey: key, productSlug: shop.product.slug, machineFingerprint: `m${n}` },
  {},
];
const seatsOf = async (licenseId) =>
  (await keyward.ok("listActivations", { licenseId })).activations;
const countOf = async (licenseId) =>
  (await keyward.ok("getLicense", { licenseId })).license.activationCount;

describeEmbedded("with a database that is slow to notice a deadlock", () => {
  let shop;
  beforeEach(async () => {
    keyward.firestore.faults.clear();
    shop = await keyward.shop({ trialEnabled: true });
  });

  test("parallel rotations all succeed, and leave one key that works", async () => {
    const { id, key } = await shop.license();
    await shop.activate(key);
    const replies = await race(times(16, () => ["rotateKey", { licenseId: id }]));
    expect(tally(replies)).toEqual({ 200: 16 });
    const keys = [key, ...replies.map(({ body }) => body.licenseKey)];
    expect(tally(await Promise.all(keys.map((each) => shop.validate(each))))).toEqual({
      200: 1,
      "404 license_not_found": 16,
    });
  });

  test("floating checkouts share out lapsed leases, while others renew and leave", async () => {
    const { id, key } = await shop.license({ licenseType: "floating", activationLimit: 12 });
    await race(times(12, (n) => claim("activateLicense", shop, key, n)));
    const { docs } = await db().collection(`creators/${shop.creatorId}/seats`).get();
    const lapsing = docs.filter((doc) => Number(doc.get("machineFingerprint").slice(1)) >= 4);
    await Promise.all(lapsing.map(({ ref }) => ref.update({ leaseEndsAt: 1 })));

    const replies = await race([
      ...times(40, (n) => claim("activateLicense", shop, key, n + 8)),
      ...times(2, (n) => claim("validateLicense", shop, key, n)),
      ...times(2, (n) => claim("deactivateLicense", shop, key, n + 2)),
    ]);
    const granted = tally(replies.slice(0, 40))[200];
    expect(granted).toBeGreaterThanOrEqual(8);
    expect(granted).toBeLessThanOrEqual(10);
    expect(replies.slice(40, 42).map(({ body }) => body.valid)).toEqual([true, true]);
    expect(await seatsOf(id)).toHaveLength(granted + 2);
  });

  test("one machine that asks many times at once takes one seat", async () => {
    const { id, key } = await shop.license({ activationLimit: 5 });
    const replies = await race(times(20, () => claim("activateLicense", shop, key, 0)));
    expect(replies.filter(({ body }) => body.alreadyActivated === false)).toHaveLength(1);
    expect(new Set(replies.map(({ body }) => body.activationId)).size).toBe(1);
    expect(await countOf(id)).toBe(1);
  });

  test("changes to one licence, named by id and by key, keep its count exact", async () => {
    const { id, key } = await shop.license({ activationLimit: 50 });
    await race(times(6, (n) => claim("activateLicense", shop, key, n)));
    const seats = await seatsOf(id);
    const named = (n) => (n % 4 < 2 ? { licenseId: id } : { licenseKey: key });
    const replies = await race([
      ...times(6, (n) => ["removeActivation", { ...named(n), activationId: seats[n].id }]),
      ...times(6, (n) => ["updateLicense", { ...named(n), name: `Name ${n}` }]),
      ...times(10, (n) => claim("activateLicense", shop, key, n + 6)),
    ]);
    expect(tally(replies)).toEqual({ 200: 22 });
    expect([await countOf(id), (await seatsOf(id)).length]).toEqual([10, 10]);
  });

  test("erasures beside rotations, checkouts and a cancellation leave nothing of the person", async () => {
    const { id, key, email } = await shop.license({ activationLimit: 5 });
    await race([
      ...times(4, () => ["privacyErase", { creatorId: shop.creatorId, email }]),
      ...times(4, () => ["rotateKey", { licenseId: id }]),
      ...times(4, (n) => claim("activateLicense", shop, key, n)),
      ...times(2, () => ["cancelLicense", { licenseId: id }]),
    ]);
    const { license } = await keyward.ok("getLicense", { licenseId: id });
    expect(license).toMatchObject({ email: null, status: "cancelled", activationCount: 0 });
    const outbox = db().collection(`creators/${shop.creatorId}/outbox`);
    expect((await outbox.get()).size).toBe(0);
  });

  test("one person gets one trial, and everyone else theirs, on a product with no licence yet", async () => {
    const trial = (email) => ["requestTrial", { productSlug: shop.product.slug, email }, {}];
    const replies = await race([
      ...times(12, () => trial("ann@example.com")),
      ...times(8, (n) => trial(`other-${n}@example.com`)),
    ]);
    expect(tally(replies)).toEqual({ 200: 9, "409 trial_exists": 11 });
  });

  test("licences of one product are issued and deleted side by side", async () => {
    const { productId } = shop;
    const issue = (n) => ["createLicense", { productId, email: `buyer-${n}@example.com` }];
    const issued = await race(times(8, issue));
    const replies = await race([
      ...issued.map(({ body }) => ["deleteLicense", { licenseId: body.license.id }]),
      ...times(4, issue),
    ]);
    expect(tally(replies)).toEqual({ 200: 12 });
    expect((await keyward.ok("listLicenses", { productId })).total).toBe(4);
  });

  test("lists that find lapsed licences mark each once, while those are edited", async () => {
    const licenses = await atOnce(4, () => shop.license());
    const { docs } = await db().collection(`creators/${shop.creatorId}/licenses`).get();
    await Promise.all(docs.map(({ ref }) => ref.update({ expiresAt: 1, lapsesAt: 1 })));
    const replies = await race([
      ...times(8, () => ["listLicenses", { productId: shop.productId, status: "expired" }]),
      ...times(2, (n) => ["updateLicense", { licenseId: licenses[n].id, name: "Ann" }]),
    ]);
    expect(replies.slice(0, 8).map(({ body }) => body.total)).toEqual(Array(8).fill(4));
    const rows = await db().collection(`creators/${shop.creatorId}/auditEvents`).get();
    const marked = rows.docs
      .filter((row) => row.get("action") === "license.expired")
      .map((row) => row.get("licenseId"));
    expect(marked).toEqual([...new Set(marked)]);
    expect(marked).toEqual(expect.arrayContaining([licenses[2].id, licenses[3].id]));
    expect((await keyward.ok("getLicense", { licenseId: licenses[0].id })).license.name).toBe(
      "Ann",
    );
  });

  test("changes to a product, its variants and its releases all stand, beside its sales", async () => {
    const { id } = await shop.license();
    const named = (n) => ({ productId: n % 4 < 2 ? shop.productId : shop.product.slug });
    const external = { externalUrl: "https://example.com/a.zip", sha256: "a".repeat(64) };
    const drafts = await race([
      ...times(4, (n) => ["createVariant", { ...named(n), name: `Tier ${n}` }]),
      ...times(4, (n) => ["createRelease", { ...named(n), version: `1.${n}.0`, ...external }]),
      ...times(4, (n) => ["updateProduct", { ...named(n), name: `Name ${n}` }]),
    ]);
    const published = await race([
      ...times(4, (n) => ["publishRelease", { ...named(n), version: `1.${n}.0` }]),
      ...times(4, (n) => ["createLicense", { ...named(n), email: "ann@example.com" }]),
      ...times(2, () => ["rotateKey", { licenseId: id }]),
    ]);
    expect(tally([...drafts, ...published])).toEqual({ 200: 22 });
    expect((await keyward.ok("getProduct", named(0))).product.currentVersion).toBe("1.3.0");
    expect((await keyward.ok("listVariants", named(0))).variants).toHaveLength(4);
  });

  test("one slug goes to one product, and one key is revoked once", async () => {
    const [slug, apiKeyToRevoke] = [unique("slug"), await shop.apiKey()];
    const replies = await race([
      ...times(6, () => ["createProduct", { creatorId: shop.creatorId, name: "Twin", slug }]),
      ...times(4, () => ["revokeApiKey", { apiKeyToRevoke }]),
    ]);
    expect(tally(replies.slice(0, 6))).toEqual({ 200: 1, "409 slug_taken": 5 });
    expect(
      replies
        .slice(6)
        .map(({ body }) => body.revoked)
        .sort(),
    ).toEqual([0, 0, 0, 1]);
  });

  test("a portal link signs in once", async () => {
    const token = unique("link");
    const now = Date.now();
    await db()
      .doc(`sessions/${sha256(token)}`)
      .create({
        kind: "link",
        creatorId: shop.creatorId,
        person: "ann",
        createdAt: now,
        expiresAt: now + 60_000,
        deleteAt: Timestamp.fromMillis(now + 60_000),
      });
    const replies = await race(times(6, () => ["portalSignIn", { token }, {}]));
    expect(replies.map(({ body }) => body.code ?? "signed in").sort()).toEqual([
      ...Array(5).fill("invalid_token"),
      "signed in",
    ]);
  });

  test("one rate bucket and one Idempotency-Key serve both servers", async () => {
    const { key } = await shop.license();
    const [[, validation], address] = [claim("", shop, key, 0), freshAddress()];
    const retriable = { ...asOperator, headers: { "idempotency-key": unique("order") } };
    const order = { productId: shop.productId, email: "ann@example.com" };
    const replies = await race([
      ...times(6, () => ["createLicense", order, retriable]),
      ...times(20, () => ["validateLicense", validation, { address }]),
    ]);
    expect(tally(replies)).toEqual({ 200: 26 });
    expect(new Set(replies.slice(0, 6).map(({ body }) => body.licenseKey)).size).toBe(1);
  });

  test("a turn that a dead instance held is taken over, and no marker is left", async () => {
    const { id } = await shop.license();
    const marker = db().doc(`turns/${sha256(`license ${id}`)}`);
    await marker.create({ holder: 1, deleteAt: Timestamp.fromMillis(Date.now() + 300) });
    expect(tally(await race(times(4, () => ["rotateKey", { licenseId: id }])))).toEqual({ 200: 4 });
    expect((await marker.get()).exists).toBe(false);
  });
});
