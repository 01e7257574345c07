import { asOperator } from "../../support/outcomes";
import { unique } from "../../support/shop";
import {
  connectStripe,
  SECRET_KEY,
  signatureOf,
  stripeEvent,
  stripePurchase,
} from "../../support/stripe";
import { account } from "../../support/stripe-account";

const PRICE = 4900;
const PARTS = [1000, 700];

/** Subscriptions of two payments: which are refunded in full, and the terms that should be left. */
const STORIES = [
  { whole: [], periods: 2, refunded: false },
  { whole: [1], periods: 2, refunded: false },
  { whole: [2], periods: 1, refunded: false },
  { whole: [1, 2], periods: 2, refunded: true },
];

/** Each refund that staff want has one Idempotency-Key, however often it is asked for. */
function paymentOf(sale, n, isWhole) {
  const { invoiceId, intentId, refunded } = sale.payment(n);
  const charge = refunded(0).data.object;
  account.charges.set(intentId, { charge, paid: invoiceId });
  const amounts = isWhole ? [PARTS[0], undefined] : PARTS;
  const wishes = amounts.map((amount) => ({ id: invoiceId, amount, key: unique("r"), told: [] }));
  return { id: invoiceId, charge, wishes, news: [], due: isWhole ? PRICE : PARTS[0] + PARTS[1] };
}

function purchaseOf(shop, story, n) {
  const metadata = { productSlug: shop.product.slug, variant: "Pro" };
  const sale = stripePurchase({ shape: n % 2 ? "older" : "current", metadata, amount: PRICE });
  const paid = [1, 2].map((nth) => sale.payment(nth).paid());
  return {
    ...story,
    sale,
    events: [sale.completed(), sale.completed(), ...paid, sale.updated()],
    payments: [1, 2].map((nth) => paymentOf(sale, nth, story.whole.includes(nth))),
  };
}

function checkPayment(its, { id, charge, wishes, due }) {
  const recorded = its("payments").find((payment) => payment.id === id);
  expect([charge.amount_refunded, recorded.refunded, recorded.net]).toEqual([
    due,
    due,
    PRICE - due,
  ]);

  // Each wish made at most one refund, which somebody was told of, and which has one row.
  const made = wishes.flatMap(({ told }) => told.slice(0, 1));
  for (const { told } of wishes) expect(told).toEqual(told.map(() => told[0]));
  expect(made.reduce((sum, { amount }) => sum + amount, 0)).toBe(due);
  const rows = (step) =>
    its("auditEvents").filter(
      ({ action, details }) => action === `refund.${step}` && details.paymentId === id,
    ).length;
  expect([rows("made"), rows("requested") - rows("refused")]).toEqual([made.length, made.length]);
}

function checkPurchase(collection, { sale, payments, periods, refunded }) {
  const [license, ...twins] = collection("licenses").filter(({ email }) => email === sale.email);
  const its = (name) => collection(name).filter(({ licenseId }) => licenseId === license.id);
  expect([twins, its("payments").length]).toEqual([[], 2]);
  expect(license).toMatchObject({
    expiresAt: sale.periodEnd(periods) * 1000,
    status: refunded ? "suspended" : "active",
    refunded,
  });
  for (const payment of payments) checkPayment(its, payment);

  const rows = its("auditEvents");
  const actions = rows.map(({ action }) => action);
  expect(actions.filter((action) => /created|received/.test(action)).sort()).toEqual([
    "license.created",
    "payment.received",
    "payment.received",
  ]);
  const logged = rows.reduce((sum, { details }) => sum + (details.refundedNow ?? 0), 0);
  expect(logged).toBe(payments[0].due + payments[1].due);
}

/** Subscriptions whose events come in any order and more than once, while staff refund them. */
export async function sales({ keyward, shop, atOnce }) {
  const { creatorId } = shop;
  await shop.variant({ interval: "month" });
  const { secret } = await connectStripe(keyward, creatorId, { stripeSecretKey: SECRET_KEY });
  const purchases = STORIES.map((story, n) => purchaseOf(shop, story, n));
  const events = purchases.flatMap((purchase) => purchase.events);
  const payments = purchases.flatMap((purchase) => purchase.payments);
  const wishes = payments.flatMap((payment) => payment.wishes);

  function sendEvent(server, event) {
    const payload = JSON.stringify(event);
    return server.send("POST", `/stripeWebhook?creatorId=${creatorId}`, payload, {
      headers: signatureOf(payload, secret),
    });
  }

  async function refund(server, { id: paymentId, amount, key, told }) {
    const options = { ...asOperator, headers: { "idempotency-key": key } };
    const reply = await server.call("refundPayment", { creatorId, paymentId, amount }, options);
    if (reply.status !== 200) return reply;
    told.push(reply.body.refund);
    if (told.length > 1) return reply;
    const { charge, news } = payments.find(({ id }) => id === paymentId);
    // Stripe's event tells how things stood at this moment, however late it comes.
    news.push(stripeEvent("charge.refunded", { ...charge }));
    return reply;
  }

  /** Two calls race for each purchase. A longer queue would only test a busy machine's patience. */
  async function inPairs(itemsOf, call) {
    const queues = purchases.map((purchase) => [...itemsOf(purchase)]);
    while (queues.some((queue) => queue.length > 0))
      await atOnce(
        queues.flatMap((queue) => queue.splice(0, 2)),
        call,
      );
  }

  const eventsSoFar = () => [...events, ...payments.flatMap(({ news }) => news)];
  const pick = (all, { who, what }) => all[(who * 6 + what) % all.length];
  return {
    licenseCount: purchases.length,
    moves: {
      stripe: (move) => sendEvent(move.server, pick(eventsSoFar(), move)),
      refund: (move) => refund(move.server, pick(wishes, move)),
    },
    // In the end Stripe sends every event, and staff ask for every refund once more.
    async finish() {
      await atOnce(events, sendEvent);
      await inPairs((purchase) => purchase.payments.flatMap((each) => each.wishes), refund);
      await inPairs((purchase) => purchase.payments.flatMap((each) => each.news), sendEvent);
    },
    check(collection) {
      for (const purchase of purchases) checkPurchase(collection, purchase);
      expect(collection("refundAttempts")).toEqual([]);
    },
  };
}
