import { HOUR, iso } from "../../src/shared/time";
import { useClock } from "../support/clock";
import { useKeyward } from "../support/keyward";
import { site } from "../support/seats";
import { unique } from "../support/shop";

const keyward = useKeyward();
const clock = useClock();
const NONE = { total: 0, active: 0, trial: 0, expired: 0, suspended: 0, cancelled: 0 };

test("a creator with nothing has zeroes", async () => {
  expect(await keyward.ok("getStats", { creatorId: unique("new") })).toMatchObject({
    products: { total: 0, active: 0 },
    licenses: NONE,
    activations: { total: 0, active: 0 },
  });
});

test("statistics count a creator's own, or one product's", async () => {
  const shop = await keyward.shop({ freeDevSites: true });
  const { creatorId } = shop;
  const retired = await keyward.shop({ isActive: false }, creatorId);
  for (const status of ["trial", "expired", "suspended", "cancelled"])
    await shop.license({ status });
  const { key } = await shop.license({ activationLimit: 2 });
  for (const seat of [site(1), site(1), site(2), { siteUrl: "localhost" }]) {
    await shop.activate(key, seat);
  }
  await shop.deactivate(key, site(2));
  for (const other of [retired, await keyward.shop()]) {
    await other.activate((await other.license()).key);
  }

  expect(await keyward.ok("getStats", { creatorId })).toMatchObject({
    products: { total: 2, active: 1 },
    licenses: { total: 6, active: 2, trial: 1, expired: 1, suspended: 1, cancelled: 1 },
    activations: { total: 4, active: 3 },
  });
  const oneProduct = {
    products: { total: 1, active: 0 },
    licenses: { ...NONE, total: 1, active: 1 },
    activations: { total: 1, active: 1 },
  };
  const filter = { productId: retired.productId };
  expect(await keyward.ok("getStats", filter)).toMatchObject(oneProduct);
  const auth = await shop.apiKey({ ...filter, permissions: "read" });
  expect(await keyward.ok("getStats", {}, { auth })).toMatchObject(oneProduct);
});

test("a lapsed licence or trial counts as expired with no maintenance", async () => {
  const { creatorId, license } = await keyward.shop();
  const expiresAt = iso(Date.now() + HOUR);
  for (const status of ["active", "trial", "suspended"]) await license({ status, expiresAt });
  clock.advance(2 * HOUR);
  const { licenses } = await keyward.ok("getStats", { creatorId });
  expect(licenses).toEqual({ ...NONE, total: 3, expired: 2, suspended: 1 });
});

test("a creator is listed once it has a product, a key or a setting", async () => {
  const [seller, keyHolder, tuner, onlooker] = ["a", "b", "c", "d"].map(unique);
  await keyward.shop({}, seller);
  await keyward.ok("createApiKey", { creatorId: keyHolder, name: "Shop" });
  await keyward.ok("updateSettings", { creatorId: tuner, graceDays: 5 });
  await keyward.ok("listProducts", { creatorId: onlooker });
  const listed = (await keyward.ok("listCreators")).creators.map(({ creatorId }) => creatorId);
  expect(listed).toEqual(expect.arrayContaining([seller, keyHolder, tuner]));
  expect(listed).not.toContain(onlooker);
});

test("health needs no credential, and tells only the operator the address", async () => {
  const address = "203.0.113.7";
  const { body } = await keyward.call("health", {}, { address });
  expect(body.checks).toContainEqual({ name: "database", status: "pass" });
  expect(JSON.stringify(body)).not.toContain(address);
  const auth = keyward.host.adminSecret;
  expect((await keyward.ok("health", {}, { auth, address })).clientAddress).toBe(address);
});
