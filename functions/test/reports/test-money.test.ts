import { db } from "../../src/core/db/client";
import { DAY } from "../../src/shared/time";
import { describeEmbedded, useKeyward } from "../support/keyward";
import { stripeId, useStripeApi } from "../support/stripe";

const keyward = useKeyward();
useStripeApi();

/** A shop with $1 from format 1, $20 of live money, and $300 and €4000 of test money. */
async function books() {
  const shop = await keyward.shop();
  const { creatorId, productId } = shop;
  const creator = db().doc(`creators/${creatorId}`);
  for (const [net, more] of [
    [100, {}],
    [2000, { isTest: false }],
    [30_000, { isTest: true }],
    [400_000, { isTest: true, currency: "eur" }],
  ]) {
    const id = stripeId("in");
    const money = { amount: net, net, refunded: 0, disputed: false, currency: "usd" };
    const payment = { id, licenseId: 1, productId, paidAt: Date.now() - DAY, ...money, ...more };
    await creator.collection("payments").doc(id).set(payment);
  }
  return { creatorId, productId, creator };
}

async function revenue(input) {
  const { byCurrency } = (await keyward.ok("getStats", input)).revenue;
  const { days } = await keyward.ok("getTrends", input);
  return { byCurrency, trend: days.reduce((sum, day) => sum + day.revenue, 0) };
}

const withKey = (stripeSecretKey) => (shop) =>
  keyward.ok("updateSettings", { creatorId: shop.creatorId, stripeSecretKey });

test("test money counts while the creator is not live", async () => {
  const shop = await books();
  await withKey("sk_test_loopback")(shop);
  expect(await revenue({ creatorId: shop.creatorId })).toEqual({
    byCurrency: [
      { currency: "USD", total: 321, payments: 3 },
      { currency: "EUR", total: 4000, payments: 1 },
    ],
    trend: 321,
  });
});

test.each([
  ["a live key", withKey("sk_live_loopback")],
  ["a restricted live key", withKey("rk_live_loopback")],
  ["a live event", ({ creator }) => creator.update({ hasSoldLive: true })],
])("after %s it is left out, and format 1's payments stay", async (_, goLive) => {
  const shop = await books();
  await goLive(shop);
  const { creatorId, productId } = shop;
  const live = { byCurrency: [{ currency: "USD", total: 21, payments: 2 }], trend: 21 };
  expect(await revenue({ creatorId })).toEqual(live);
  expect(await revenue({ creatorId, productId })).toEqual(live);
});

describeEmbedded("cost", () => {
  test("a live creator with no recent test money pays one more read for trends", async () => {
    const shop = await keyward.shop();
    const reads = async () => {
      keyward.firestore.meter.reset();
      await keyward.ok("getTrends", { creatorId: shop.creatorId });
      return keyward.firestore.meter.read().reads;
    };
    const before = await reads();
    await withKey("sk_live_loopback")(shop);
    expect(await reads()).toBe(before + 1);
  });
});
