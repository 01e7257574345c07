import { atOnce, tally } from "../support/outcomes";

/** A new licence, and a request about it from one machine. */
export async function licensed(keyward, fields = {}) {
  const shop = await keyward.shop();
  const { id, key } = await shop.license(fields);
  return {
    id,
    request: { licenseKey: key, productSlug: shop.product.slug, machineFingerprint: "m" },
  };
}

/** 200 machines ask two servers for seats. Exactly as many succeed as there are seats, and nobody gets a 5xx. */
export async function raceForSeats({ keyward, either }, activationLimit, licenseType) {
  const { id, request } = await licensed(keyward, { activationLimit, licenseType });
  keyward.firestore?.meter.reset();
  const replies = await atOnce(200, (n) =>
    either(n).call("activateLicense", { ...request, machineFingerprint: `m${n}` }),
  );
  expect(tally(replies)).toEqual({
    200: activationLimit,
    "403 activation_limit_reached": 200 - activationLimit,
  });
  // Deadlines are long in tests, but in production a deadlock could outlast one.
  expect(keyward.firestore?.meter.read().deadlocks ?? 0).toBe(0);
  expect((await keyward.ok("listActivations", { licenseId: id })).total).toBe(activationLimit);
  expect((await keyward.ok("getLicense", { licenseId: id })).license.activationCount).toBe(
    activationLimit,
  );
}
