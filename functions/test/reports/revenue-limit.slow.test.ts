import { db } from "../../src/core/db/client";
import { useClock } from "../support/clock";
import { useKeyward } from "../support/keyward";
import { connectStripe } from "../support/stripe";
import { priceOf, subscription, TODAY } from "./small-ledger";

const clock = useClock();
beforeAll(() => clock.advance(TODAY - Date.now()));
const keyward = useKeyward();

describe("past the limit", () => {
  test("the reply says that it is partial, and keeps the subscriptions that still run", async () => {
    const shop = await keyward.shop();
    const { creatorId, productId } = shop;
    const { deliver } = await connectStripe(keyward, creatorId);
    await deliver(subscription([await priceOf(shop, 1000)]).pays("06-01", 1000));
    const { isPartial, limit } = (await keyward.ok("getRevenue", { creatorId })).subscriptions;
    expect(isPartial).toBe(false);

    const sale = { licenseId: 1, productId, variantId: null, startedAt: 1, paidBefore: null };
    const ended = { sale: { ...sale, isSubscription: true }, paidThrough: 2, endedAt: 2 };
    const blank = { periods: {}, payments: {}, plan: null, deleteAt: null };
    const purchases = db().collection(`creators/${creatorId}/purchases`);
    for (let from = 0; from < limit; from += 1000) {
      const batch = db().batch();
      for (let n = from; n < from + 1000; n++)
        batch.set(purchases.doc(`a${n}`), { id: `a${n}`, ...ended, ...blank });
      await batch.commit();
    }
    expect(await keyward.ok("getRevenue", { creatorId })).toMatchObject({
      byCurrency: [{ mrr: 1000 }],
      subscriptions: { isPartial: true },
    });
  });
});
