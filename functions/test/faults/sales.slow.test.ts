import { openStore } from "../billing/store";
import { describeEmbedded } from "../support/keyward";
import { atOnce, tally } from "../support/outcomes";
import { signatureOf } from "../support/stripe";
import { useCluster } from "./cluster";

const { keyward, either } = useCluster();

describeEmbedded("sales at one moment, on a database that is slow to notice a deadlock", () => {
  let store;
  beforeEach(async () => void (store = await openStore(keyward)));

  async function sendAtOnce(events) {
    keyward.firestore.meter.reset();
    keyward.firestore.faults.set({ latencyMs: 20, lockTimes: { deadlockMs: 2000 } });
    const replies = await atOnce(events.length, (n) => {
      const payload = JSON.stringify(events[n]);
      return either(n).send("POST", `/stripeWebhook?creatorId=${store.creatorId}`, payload, {
        headers: signatureOf(payload, store.secret),
      });
    });
    // Four of them, one after another, would use up a deployment's deadline.
    expect(keyward.firestore.meter.read().deadlocks).toBeLessThan(4);
    return replies;
  }

  test.each([null, 100])("50 with one code, limited to %s, are all served", async (maxUses) => {
    await store.admin("createDiscountCode", { code: "SALE", percentOff: 10, maxUses });
    const metadata = { productSlug: store.productSlug, variant: "Lifetime", discountCode: "SALE" };
    const events = Array.from({ length: 50 }, () =>
      store.order("lifetime", { metadata }).completed(),
    );
    expect(tally(await sendAtOnce(events))).toEqual({ 200: 50 });
    expect((await store.admin("listLicenses")).total).toBe(50);
    expect((await store.admin("listDiscountCodes")).discountCodes[0].uses).toBe(50);
  });

  test("so are all the events of one purchase", async () => {
    const order = store.order();
    const payments = [1, 2, 3].map((n) => order.payment(n));
    const events = payments.flatMap((payment) => [payment.paid(), payment.linked()]);
    const replies = await sendAtOnce([order.completed(), order.updated(), ...events]);
    expect(tally(replies)).toEqual({ 200: 8 });
    expect(await order.payments()).toHaveLength(3);
  });
});
