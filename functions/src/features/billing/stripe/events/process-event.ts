import type Stripe from "stripe";
import { Scope } from "../../../../core/auth/scope";
import { randomId } from "../../../../core/crypto/secrets";
import { loadOne } from "../../../../core/db/reads";
import type { Creator } from "../../../../core/records/settings";
import { SECOND } from "../../../../shared/time";
import type { Basket, News, Order } from "../../ledger/news";
import { salesOf } from "../../ledger/purchase";
import { callStripe } from "../calls";
import { isInvalidRequest, refusalReasonOf, rethrowFromStripe, stripeClientOf } from "../client";
import { clearStripeProblem, recordStripeProblem } from "../problems";
import { applyEvent } from "./apply-event";
import { applyAddressChange, loadOrder, metadataOf } from "./match-order";
import { parseBillingEvent } from "./parse-event";
import { pricedItemsOf } from "./parse-lines";
import { loadPaymentChain } from "./payment-chain";
import { invoicePaymentShape, lineItemsShape, modeShape, type StripeEvent } from "./shapes";

/** Since 2025-03-31 a charge does not name its invoice. If no event has linked them, Stripe is asked. */
async function withInvoiceId(scope: Scope, news: News, stripe: Stripe): Promise<News> {
  const intent = news.chargeIds.find((id) => id.startsWith("pi_"));
  if (!news.reversal || !intent || (await loadPaymentChain(scope, news)).paymentId) return news;
  const payment = { type: "payment_intent", payment_intent: intent } as const;
  const task = {
    id: "invoice-payments",
    doing: "say which invoice a refunded or disputed charge paid",
    isExpected: isInvalidRequest,
  };
  try {
    const { data } = await callStripe(scope, task, () =>
      stripe.invoicePayments.list({ payment, limit: 1 }),
    );
    return { ...news, paymentId: invoicePaymentShape.safeParse(data[0]).data?.invoice };
  } catch (error) {
    return isInvalidRequest(error) ? news : rethrowFromStripe(error);
  }
}

/** A session's event does not list what was bought. The order is as much as can be known without. */
async function fetchSessionOrder(
  scope: Scope,
  sessionId: string,
  basket: Basket,
  stripe: Stripe,
): Promise<{ order: Order; failure?: unknown }> {
  const task = {
    id: "line-items",
    doing: "list what a checkout bought",
    isExpected: isInvalidRequest,
  };
  let listed: unknown;
  try {
    listed = await callStripe(scope, task, () =>
      stripe.checkout.sessions.listLineItems(sessionId, { limit: 100 }),
    );
  } catch (error) {
    const why = `Stripe could not be asked what was bought: ${refusalReasonOf(error) ?? "it did not answer."}`;
    const order = await loadOrder(scope, basket, why);
    // Sending the event again helps with an outage, or once the key has been mended.
    const isFinal =
      isInvalidRequest(error) || (refusalReasonOf(error) !== undefined && order.lines.length > 0);
    return { order, failure: isFinal ? undefined : error };
  }
  return {
    order: await loadOrder(scope, {
      ...basket,
      items: pricedItemsOf(lineItemsShape.parse(listed)),
    }),
  };
}

async function resolveOrder(
  scope: Scope,
  { basket, checkout, purchaseId }: News,
  stripe: Stripe | undefined,
): Promise<{ order?: Order; failure?: unknown }> {
  if (!basket || !purchaseId) return {};
  if (!basket.isFirst) {
    // Most invoices renew what has been sold, and need no product read.
    const purchase = await loadOne(scope.purchases.doc(purchaseId));
    if (purchase?.sale && salesOf(purchase).length >= (basket.items?.length ?? 0)) return {};
  }
  const isListed = basket.items !== undefined || metadataOf(basket).keywardProductId !== undefined;
  if (checkout && stripe && !isListed)
    return fetchSessionOrder(scope, checkout.sessionId, basket, stripe);
  return { order: await loadOrder(scope, basket) };
}

function reportUnknownPrices(
  scope: Scope,
  subscriptionId: string,
  unknown: string[],
): Promise<void> {
  const id = `price-${subscriptionId}`;
  if (unknown.length === 0) return clearStripeProblem(scope, id);
  const message = `Subscription ${subscriptionId} has a price that no variant has (${unknown.join(", ")}), so its licence keeps its plan. Give that price to a variant, and resend the subscription's last event from Stripe.`;
  return recordStripeProblem(scope, id, message);
}

export async function processEvent(
  scope: Scope,
  creator: Creator,
  event: StripeEvent,
): Promise<void> {
  const told = parseBillingEvent(event);
  if (!told) return;
  const stripe = stripeClientOf(creator);
  const news = stripe ? await withInvoiceId(scope, told, stripe) : told;
  const { order: given, failure } = await resolveOrder(scope, news, stripe);
  const order =
    given && news.purchaseId ? await applyAddressChange(scope, news.purchaseId, given) : given;
  const delivery = { eventId: event.id, news, order, graceDays: creator.graceDays };
  const outcome = await applyEvent(scope, { ...delivery, isWhole: failure === undefined });
  if (outcome?.purchase.sale?.isSubscription)
    await reportUnknownPrices(scope, outcome.purchase.id, outcome.unknownPrices);
  if (outcome && order?.leftOut) {
    const { id } = outcome.purchase;
    const message = `Part of the paid order ${id} got no licence. ${order.leftOut} Issue that licence by hand, and mend the metadata.`;
    await recordStripeProblem(scope, `order-${id}`, message);
  }
  if (failure !== undefined) rethrowFromStripe(failure);
}

/** An object that Stripe's API has just given, as the event of this type that would carry it. */
export function asEvent(type: string, object: unknown): StripeEvent {
  const { livemode } = modeShape.parse(object);
  // In whole seconds, as a real event later in this second must not look older.
  const created = Math.floor(Date.now() / SECOND) * SECOND;
  return { id: `asked_${randomId()}`, type, created, livemode, data: { object } };
}

/** Applies such an object, without waiting for its event. */
export async function processAsEvent(
  { creatorId }: Scope,
  type: string,
  object: unknown,
): Promise<void> {
  const scope = new Scope(creatorId, { type: "stripe", id: null });
  await processEvent(scope, await scope.loadSettings(), asEvent(type, object));
}
