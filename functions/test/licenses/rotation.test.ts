import { failCommits } from "../support/faults";
import { describeEmbedded, useKeyward } from "../support/keyward";
import { asOperator, atOnce, outcome, tally } from "../support/outcomes";
import { fillSeats, isSweep, site, storedSeats } from "../support/seats";

const keyward = useKeyward();
const rotate = (ref) => keyward.call("rotateKey", ref, asOperator);

let shop;
beforeEach(async () => {
  shop = await keyward.shop({ freeDevSites: true });
});

test("the old key fails at once, every seat is freed, and nothing else changes", async () => {
  await shop.variant({ activationLimit: 2, features: ["export"] });
  const { key, ...license } = await shop.license({ variant: "Pro", expiresAt: "2999-01-01" });
  for (const seat of [site(1), { machineFingerprint: "m1" }, { siteUrl: "localhost" }]) {
    await shop.activate(key, seat);
  }
  const { body } = await rotate({ licenseId: license.id });
  expect(body).toMatchObject({
    previousKeyPrefix: key.replace("-", "").slice(0, 8),
    deactivatedSites: 3,
    emailSent: true,
    emailStatus: "not_set_up",
  });
  for (const claim of [shop.validate, shop.activate, shop.deactivate]) {
    expect(outcome(await claim(key, site(1)))).toBe("404 license_not_found");
  }
  expect((await keyward.ok("getLicense", { licenseId: license.id })).license).toEqual({
    ...license,
    licenseKeyMasked: `XXXX-XXXX-XXXX-${body.licenseKey.slice(-4)}`,
    updatedAt: body.rotatedAt,
  });
  expect(await storedSeats(shop)).toBe(0);
  expect((await shop.activate(body.licenseKey, site(1))).body).toMatchObject({
    alreadyActivated: false,
    activationCount: 1,
  });
});

test.each(["active", "trial", "expired", "suspended"])("%s stays so", async (status) => {
  const { body } = await rotate({ licenseKey: (await shop.license({ status })).key });
  expect((await shop.validate(body.licenseKey)).body.status).toBe(status);
});

test("a cancelled licence keeps its key", async () => {
  const { id, key } = await shop.license({ status: "cancelled" });
  expect(outcome(await rotate({ licenseId: id }))).toBe("409 wplf_cannot_rotate_cancelled");
  expect((await shop.validate(key)).body.code).toBe("license_cancelled");
});

test.each([200, 201, 850])("%i seats are all freed and deleted", async (count) => {
  const { id } = await shop.license({ activationLimit: null });
  await fillSeats(shop, id, count);
  const { body } = await rotate({ licenseId: id });
  expect(body.deactivatedSites).toBe(count);
  expect(await storedSeats(shop)).toBe(0);
  expect((await shop.activate(body.licenseKey, site(count - 1))).body.activationCount).toBe(1);
});

test("of five rotations at once by id, all succeed and one key works", async () => {
  const { id } = await shop.license();
  const replies = await atOnce(5, () => rotate({ licenseId: id }));
  expect(tally(replies)).toEqual({ 200: 5 });
  const verdicts = await atOnce(5, (n) => shop.validate(replies[n].body.licenseKey));
  expect(tally(verdicts)).toEqual({ 200: 1, "404 license_not_found": 4 });
  expect((await keyward.ok("listLicenses", { productId: shop.productId })).total).toBe(1);
});

test("of five rotations at once by key, one succeeds", async () => {
  const { key } = await shop.license();
  const replies = await atOnce(5, () => rotate({ licenseKey: key }));
  expect(tally(replies)).toEqual({ 200: 1, "404 license_not_found": 4 });
});

test("an activation that races a rotation is either freed by it or refused", async () => {
  for (let round = 0; round < 3; round++) {
    const { id, key } = await shop.license({ activationLimit: null });
    const activations = Array.from({ length: 8 }, (_, n) => shop.activate(key, site(n)));
    await Promise.race(activations);
    const { body } = await rotate({ licenseId: id });
    const counts = tally(await Promise.all(activations));
    expect(counts[200]).toBe(body.deactivatedSites);
    expect(counts["404 license_not_found"] ?? 0).toBe(8 - body.deactivatedSites);
    expect((await shop.validate(body.licenseKey)).body.activationCount).toBe(0);
    expect(await storedSeats(shop)).toBe(0);
  }
});

describeEmbedded("when Firestore falters", () => {
  test("seats that could not be deleted yet count nowhere", async () => {
    const { id, email } = await shop.license({ activationLimit: null });
    await fillSeats(shop, id, 210);
    failCommits(keyward, isSweep);
    expect((await rotate({ licenseId: id })).body.deactivatedSites).toBe(210);
    keyward.firestore.faults.clear();

    const { creatorId } = shop;
    expect(await storedSeats(shop)).toBe(10);
    expect((await keyward.ok("listActivations", { licenseId: id })).activations).toEqual([]);
    expect((await keyward.ok("getStats", { creatorId })).activations.active).toBe(0);
    const [exported] = (await keyward.ok("privacyExport", { creatorId, email })).export.licenses;
    expect(exported.activations).toBe(0);
    expect(exported.seats).toHaveLength(10);
  });

  test.each(["abort", "lose-reply"])("after %s, the key in the reply works", async (fault) => {
    const { key } = await shop.license();
    await shop.activate(key);
    const commitFaults = [fault];
    keyward.firestore.faults.set({
      commit: (paths) =>
        (paths.some((path) => path.includes("/licenses/")) && commitFaults.pop()) || "ok",
    });
    const { body } = await rotate({ licenseKey: key });
    expect(commitFaults).toEqual([]);
    expect(body.deactivatedSites).toBe(1);
    expect((await shop.validate(body.licenseKey)).body.valid).toBe(true);
  });
});
