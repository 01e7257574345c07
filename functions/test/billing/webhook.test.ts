import { failCommits } from "../support/faults";
import { describeEmbedded, useKeyward } from "../support/keyward";
import { outcome } from "../support/outcomes";
import {
  connectStripe,
  nowSeconds,
  SECRET_KEY,
  signatureOf,
  stripeEvent,
  stripePurchase,
  useStripeApi,
} from "../support/stripe";
import { expectNoWrites } from "../support/writes";
import { openStore } from "./store";

const keyward = useKeyward();
const api = useStripeApi();

describe.each([
  "/stripeWebhook?creatorId=",
  "/api/stripeWebhook?creatorId=",
  "/wp-json/wplf/v1/webhooks/stripe?creator_id=",
])("the signature at %s", (path) => {
  test("is checked on the raw bytes, with this creator's secret", async () => {
    const [store, other] = [await openStore(keyward), await openStore(keyward)];
    const order = store.order("lifetime", { name: "Zoë Ångström" });
    const payload = JSON.stringify(order.completed(), null, 4) + "\n";
    const signed = signatureOf(payload, store.secret);
    const post = async (body, headers, creatorId = store.creatorId) =>
      outcome(await keyward.send("POST", path + creatorId, body, { headers }));

    await expectNoWrites(keyward, async () => {
      const refusals = [
        await post(payload.replace("4900", "4901"), signed),
        await post(JSON.stringify(JSON.parse(payload)), signed),
        await post(payload, {}),
        await post(payload, signatureOf(payload, other.secret)),
        await post(payload, signatureOf(payload, store.secret, nowSeconds() - 600)),
        await post(payload, signed, other.creatorId),
        await post(payload, signed, "not-connected"),
      ];
      expect(refusals).toEqual(Array(7).fill("400 invalid_signature"));
    });
    expect(await post(payload, signed)).toBe("200");
    expect(await order.license()).toMatchObject({ name: "Zoë Ångström" });
  });
});

test("with no creator named, an event is the default creator's", async () => {
  const { product } = await keyward.shop({}, "default");
  const { send } = await connectStripe(keyward, "default");
  for (const path of ["/stripeWebhook", "/wp-json/wplf/v1/webhooks/stripe"]) {
    const purchase = stripePurchase({ mode: "payment", metadata: { productSlug: product.slug } });
    expect(outcome(await send(purchase.completed(), path))).toBe("200");
  }
  expect((await keyward.ok("listLicenses", { creatorId: "default" })).total).toBe(2);
});

test("what Keyward does not sell gets a 200, and makes no licence or revenue", async () => {
  const [store, other] = [await openStore(keyward), await openStore(keyward)];
  for (const metadata of [{}, { productSlug: "a/b" }, { productSlug: other.productSlug }]) {
    const order = store.order("monthly", { metadata });
    const bill = order.payment();
    await store.deliver(order.completed(), bill.paid(), bill.linked(), bill.refunded());
    await store.deliver(bill.disputed(), order.updated(), order.deleted());
  }
  await store.deliver(
    stripeEvent("plan.created", { id: "plan_1" }),
    stripeEvent("constructor", {}),
    stripeEvent("invoice.paid", { id: "in_manual", amount_paid: 100, currency: "usd" }),
    store.order().completed({ mode: "setup", payment_status: "no_payment_required" }),
  );
  for (const { admin } of [store, other]) {
    expect(await admin("getStats")).toMatchObject({
      licenses: { total: 0 },
      revenue: { byCurrency: [] },
    });
  }
});

test("an id that could be a document path is refused", async () => {
  const store = await openStore(keyward);
  const reply = await store.send(store.order("lifetime").completed({ id: "../licenses/x" }));
  expect(outcome(reply)).toBe("400 invalid_params");
});

test("while Stripe's API is failing, an event that needs it is a 5xx, and the retry works", async () => {
  const store = await openStore(keyward, { stripeSecretKey: SECRET_KEY });
  const order = store.order("lifetime", { metadata: {} });
  api.prices[order.sessionId] = [store.plans.lifetime.stripePriceId];
  const event = order.completed();

  api.failure = { status: 500 };
  expect(outcome(await store.send(event))).toBe("503 service_unavailable");
  api.failure = { status: 401 };
  expect(outcome(await store.send(event))).toBe("502 stripe_error");
  expect(await order.licenses()).toEqual([]);
  api.failure = undefined;
  await store.deliver(event);
  expect(await order.keys()).toHaveLength(1);
});

describeEmbedded("when Firestore falters", () => {
  const isSale = (paths) => paths.some((path) => path.includes("/purchases/"));

  test("a failed commit is a 5xx that leaves nothing, and the retry works", async () => {
    const store = await openStore(keyward);
    const order = store.order("lifetime");
    const event = order.completed();
    failCommits(keyward, isSale, "abort");
    expect(outcome(await store.send(event))).toBe("503 service_unavailable");
    expect([await order.licenses(), await order.keys()]).toEqual([[], []]);

    keyward.firestore.faults.clear();
    await store.deliver(event);
    expect(await order.payments()).toHaveLength(1);
    expect(await order.keys()).toHaveLength(1);
  });

  test("a commit whose reply is lost makes one licence, and its key is sent", async () => {
    const store = await openStore(keyward);
    const order = store.order("lifetime");
    const fates = ["lose-reply"];
    keyward.firestore.faults.set({ commit: (paths) => (isSale(paths) && fates.pop()) || "ok" });
    await store.deliver(order.completed());
    expect(fates).toEqual([]);
    expect(await order.payments()).toHaveLength(1);
    expect(await order.keys()).toHaveLength(1);
  });
});
