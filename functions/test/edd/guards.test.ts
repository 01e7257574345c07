import fc from "fast-check";
import { MINUTE } from "../../src/shared/time";
import { freshAddress } from "../support/client";
import { useClock } from "../support/clock";
import { endFaults, IN_ROUNDS, startOutage } from "../support/faults";
import { describeEmbedded, useKeyward } from "../support/keyward";
import { openStore, SITE } from "./store";

const keyward = useKeyward();
const clock = useClock();
const ACTIONS = ["activate_license", "check_license", "deactivate_license", "get_version"];

let store, license;
beforeEach(async () => {
  store = await openStore(keyward);
  license = await store.license();
  await store.activate(license.key);
});

const ask = (edd_action, options?) =>
  store.send({ edd_action, license: license.key, item_id: 42, url: SITE }, options);

/** With none of the fields that a client takes for a verdict. */
function expectNoVerdict({ status, body }, expected, code) {
  expect({ status, body }).toEqual({
    status: expected,
    body: { code, message: expect.any(String) },
  });
}

async function expectNoCustomer({ creatorId }, status) {
  const input = { creatorId, licenseKey: license.key, itemId: 42, siteUrl: SITE };
  for (const operation of ["eddActivate", "eddCheck", "eddDeactivate"]) {
    const reply = await keyward.call(operation, input);
    expect(reply.status).toBe(status);
    expect(JSON.stringify(reply.body)).not.toContain(license.email);
  }
}

describeEmbedded("on the embedded Firestore", () => {
  test("a repeat check costs 4 reads, 1 write and at most 3 round trips", async () => {
    const options = { address: freshAddress() };
    // The first request then reloads the deployment's settings, and the second need not.
    clock.advance(MINUTE);
    await ask("check_license", options);

    const { meter, faults } = keyward.firestore;
    faults.set(IN_ROUNDS);
    meter.reset();
    expect((await ask("check_license", options)).body.license).toBe("valid");
    const { reads, writes, roundTrips } = meter.read();
    expect({ reads, writes }).toEqual({ reads: 4, writes: 1 });
    expect(roundTrips).toBeLessThanOrEqual(3);
  });

  test("an outage is no verdict, and the key is good after it", async () => {
    const options = { address: freshAddress() };
    const askAll = () => Promise.all(ACTIONS.map((action) => ask(action, options)));
    startOutage(keyward);
    for (const reply of await askAll()) expectNoVerdict(reply, 503, "service_unavailable");
    endFaults(keyward);
    expect((await store.check(license.key, {}, options)).license).toBe("valid");
    expect((await askAll()).map(({ status }) => status)).toEqual([200, 200, 200, 200]);
  });
});

test("it is closed until a product has an item id, at the operations' own URLs too", async () => {
  await keyward.ok("updateProduct", { productId: store.productId, externalIds: {} });
  for (const action of ACTIONS) expectNoVerdict(await ask(action), 404, "not_found");
  await expectNoCustomer(store, 404);

  await keyward.shop({ externalIds: { eddItemId: 42 } }, store.creatorId);
  expect((await store.check(license.key)).license).toBe("invalid");
  await expectNoCustomer(store, 200);
});

test("another creator's key is unknown, though the item id is the same", async () => {
  const other = await openStore(keyward);
  expect((await other.activate(license.key)).error).toBe("missing");
  expect((await other.version(license.key)).package).toBe("");
  await expectNoCustomer(other, 200);
});

test.each([
  ["check_license", "validateLicense", 30],
  ["activate_license", "activateLicense", 10],
  ["deactivate_license", "deactivateLicense", 10],
  ["get_version", "checkUpdate", 60],
])("%s shares the limit of %s, and its 429 is no verdict", async (action, operation, limit) => {
  clock.pause();
  const options = { address: freshAddress() };
  const spend = () => keyward.call(operation, {}, options);
  await Promise.all(Array.from({ length: limit }, spend));
  expectNoVerdict(await ask(action, options), 429, "rate_limit_exceeded");
});

test("any value of any field gets a 200, and only a request with no action does not", async () => {
  const awkward = ["%", "%ff", "%00", "a\u0000b", "__proto__", "../a", "é".repeat(2100), "1e300"];
  const value = fc.oneof(fc.constantFrom(...awkward), fc.string({ unit: "binary" }), fc.webUrl());
  const names = "license item_id item_name name url environment version slug beta php_version";
  const name = fc.constantFrom(...names.split(" "), "products[__proto__][license]", "adminSecret");
  const changes = fc.dictionary(name, value, { minKeys: 1, maxKeys: 3 });
  await fc.assert(
    fc.asyncProperty(fc.constantFrom(...ACTIONS), changes, async (edd_action, change) => {
      const good = { edd_action, license: license.key, item_id: 42, url: SITE };
      expect(await store.send({ ...good, ...change })).toMatchObject({ status: 200 });
    }),
    { seed: 12, numRuns: 100 },
  );
  for (const action of [undefined, "constructor"])
    expectNoVerdict(await ask(action), 404, "not_found");
});
