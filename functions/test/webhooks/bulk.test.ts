import { MAX_ENDPOINTS } from "../../src/core/outbox/webhooks/store";
import { DAY, isoDate, MINUTE } from "../../src/shared/time";
import { useClock } from "../support/clock";
import { startCounting } from "../support/counting";
import { describeEmbedded, useKeyward } from "../support/keyward";
import { maintain, stored } from "../support/maintenance";
import { unique } from "../support/shop";
import { until } from "../support/until";
import { useReceivers } from "./receiver";

const keyward = useKeyward();
const listen = useReceivers(keyward);
const clock = useClock();

const times = (count, make) => Array.from({ length: count }, (_, n) => make(n));

function importRows({ productId }, count, more = {}, name = "Ann") {
  const expires = isoDate(Date.now() + DAY);
  const row = (n) => `KEY-${n},${expires},buyer${n}@example.com,${name},site${n}.example.com`;
  const csv = ["key,expires,email,name,sites", ...times(count, row)].join("\n");
  return keyward.ok("importLicenses", { productId, csv, ...more });
}

describeEmbedded("cost", () => {
  test("endpoints that do not hear a change add nothing to it, however many they are", async () => {
    const shop = await keyward.shop();
    const costOfChange = async () => {
      const { id: licenseId } = await shop.license();
      await startCounting(keyward);
      await keyward.ok("updateLicense", { licenseId, notes: "Rang." });
      const { reads, writes, lockWaits } = keyward.firestore.meter.read();
      return { reads, writes, lockWaits };
    };
    const without = await costOfChange();
    for (let n = 0; n < 3; n++) await listen(shop, { events: ["payment.failed"] });
    expect(await costOfChange()).toEqual(without);
  });
});

test("an import is one event, and a mass expiry is paced but whole", async () => {
  const shop = await keyward.shop();
  const hook = await listen(shop, { events: ["license.created", "license.imported"] });
  const expiries = await listen(shop, { events: ["license.expired"] });
  clock.advance(5 * MINUTE - (Date.now() % (5 * MINUTE)));
  await importRows(shop, 120, { dryRun: true });
  expect(await hook.deliveries()).toEqual([]);
  expect(await importRows(shop, 120)).toMatchObject({ imported: 120 });
  expect(await importRows(shop, 5, { repair: true }, "Bea")).toMatchObject({ repaired: 5 });
  await maintain();
  expect(hook.requests).toEqual([]);

  clock.advance(6 * MINUTE);
  await maintain();
  const { productId } = shop;
  expect(hook.events()).toMatchObject([
    { type: "license.imported", data: { productId, licenseId: null } },
  ]);

  clock.advance(3 * DAY);
  await keyward.ok("getStats", { productId });
  await until(async () => (await expiries.listed()).waiting === 70);
  expect(expiries.requests).toHaveLength(50);
  await maintain();
  const licenseIds = expiries.events().map(({ data }) => data.licenseId);
  expect([licenseIds.length, new Set(licenseIds).size]).toEqual([120, 120]);
});

test("an import's event cannot be sent early, as later rows would repeat its id", async () => {
  const shop = await keyward.shop();
  const hook = await listen(shop);
  await importRows(shop, 1);
  const [{ id: deliveryId }] = await hook.deliveries();
  await expect(hook.resend({ deliveryId })).rejects.toThrow(/import may still be running/);
  expect(hook.requests).toEqual([]);
  clock.advance(7 * MINUTE);
  expect((await hook.resend({ deliveryId })).delivery.status).toBe("delivered");
});

test("a repair's own type cannot be chosen, as it is never sent", async () => {
  const events = ["license.repaired"];
  await expect(listen(await keyward.shop(), { events })).rejects.toThrow(/type of event/);
});

test("the largest batch of expiries fits in a commit with every endpoint's events", async () => {
  const shop = await keyward.shop({}, unique("creator").padEnd(128, "x"));
  await importRows(shop, 50, {}, "Margaret Hamilton-Smith of the Example Agency");
  const hooks = [];
  while (hooks.length < MAX_ENDPOINTS) hooks.push(await listen(shop, { status: 503 }));
  clock.advance(3 * DAY);
  const { licenses } = await keyward.ok("getStats", { productId: shop.productId });
  expect(licenses.expired).toBe(50);
  expect(await stored(shop, "webhookDeliveries")).toHaveLength(50 * MAX_ENDPOINTS);
  await until(() => hooks.every(({ requests }) => requests.length > 0));
});
