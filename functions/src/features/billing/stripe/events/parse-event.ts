// Turns each type of Stripe event into a billing event, which is what the ledger takes.
import type { Receipt, Snapshot } from "../../../../core/records/billing";
import { parseInput } from "../../../../core/request/parse-input";
import type { News } from "../../ledger/news";
import {
  billOf,
  invoiceBasket,
  itemsOf,
  rateOf,
  serviceLinesOf,
  sessionBasket,
} from "./parse-lines";
import * as shapes from "./shapes";

/** Parses an event's object. `at` is the event's time. */
type EventParser = (object: unknown, at: number) => News | undefined;

const DISPUTE_OUTCOMES: Record<string, "won" | "lost"> = {
  won: "won",
  warning_closed: "won",
  prevented: "won",
  lost: "lost",
};

/** What each of Stripe's statuses means to the ledger. Any other counts as unpaid. */
const SUBSCRIPTION_STATES = new Map<unknown, Snapshot["state"]>([
  ["incomplete", "incomplete"],
  ["active", "good"],
  ["trialing", "good"],
  ["paused", "paused"],
]);

function uniqueIds(...candidates: (string | undefined)[]): string[] {
  return [...new Set(candidates.filter((id) => id !== undefined))];
}

/** Undefined if none of the times is set. */
function latestTime(times: (number | null | undefined)[]): number | undefined {
  return Math.max(0, ...times.map((time) => time ?? 0)) || undefined;
}

/** The record of money received. Undefined if nothing was charged. */
function receiptOf(
  amount: number | null | undefined,
  currency: string | null | undefined,
  rest: Pick<Receipt, "paidAt" | "fromInvoice">,
): Receipt | undefined {
  return amount && currency ? { amount, currency: currency.toLowerCase(), ...rest } : undefined;
}

const checkoutParser =
  (result: "completed" | "cleared" | "abandoned"): EventParser =>
  (object, at) => {
    const session = parseInput(shapes.sessionShape, object);
    if (session.mode === "setup") return undefined;
    const isAbandoned = result === "abandoned";
    const common = { sessionId: session.id, metadata: session.metadata ?? {} };
    const isPaid = ["paid", "no_payment_required"].includes(session.payment_status ?? "");
    if (isAbandoned || !isPaid) {
      return {
        chargeIds: [],
        checkout: { ...common, outcome: isAbandoned ? "abandoned" : "pending" },
      };
    }
    return {
      chargeIds: uniqueIds(session.payment_intent),
      // A subscription's money comes by invoice, and must not be counted under the session's id too.
      paymentId: session.invoice ?? (session.subscription ? undefined : session.id),
      purchaseId: session.subscription ?? session.id,
      customerId: session.customer,
      receipt: receiptOf(session.amount_total, session.currency, {
        paidAt: at,
        fromInvoice: false,
      }),
      // A single payment's time must not run while a bank debit clears.
      startedAt: result === "cleared" && !session.subscription ? at : (session.created ?? at),
      basket: sessionBasket(session),
      checkout: { ...common, outcome: "paid" },
    };
  };

const invoiceParser =
  (isPaid: boolean): EventParser =>
  (object, at) => {
    const invoice = parseInput(shapes.invoiceShape, object);
    const purchaseId = invoice.parent?.subscription_details?.subscription ?? invoice.subscription;
    if (!purchaseId) return undefined;
    // An invoice's own `period_end` looks back. Its lines have the period that is being paid for.
    const periods = serviceLinesOf(invoice).map(({ period }) => period);
    const end = latestTime(periods.map((period) => period?.end));
    const common = { purchaseId, customerId: invoice.customer };
    if (!isPaid) {
      // Checkout shows the buyer a declined card there and then, so that needs no email.
      const isInCheckout = invoice.billing_reason === "subscription_create";
      const failedInvoice = isInCheckout
        ? undefined
        : { id: invoice.id, url: invoice.hosted_invoice_url ?? null };
      return {
        chargeIds: [],
        ...common,
        failedInvoice,
        period: end ? { end, unpaidAt: at } : undefined,
      };
    }

    const sources = [invoice, ...invoice.payments.map(({ payment }) => payment)];
    const paidAt = invoice.status_transitions?.paid_at ?? at;
    return {
      chargeIds: uniqueIds(...sources.flatMap((source) => [source.charge, source.payment_intent])),
      paymentId: invoice.id,
      ...common,
      receipt: receiptOf(invoice.amount_paid, invoice.currency, { paidAt, fromInvoice: true }),
      bill: billOf(invoice, paidAt),
      startedAt: latestTime(periods.map((period) => period?.start)),
      paidThrough: end,
      isRenewal: invoice.billing_reason === "subscription_cycle",
      basket: invoiceBasket(invoice),
    };
  };

/** This event only links a charge with the invoice that it paid. */
const parseInvoicePayment: EventParser = (object) => {
  const { invoice: paymentId, payment } = parseInput(shapes.invoicePaymentShape, object);
  return { chargeIds: uniqueIds(payment.charge, payment.payment_intent), paymentId };
};

/** A subscription's current period, which is on its items or, before 2025-03-31, on itself. */
export function currentPeriodOf({ items, ...own }: shapes.StripeSubscription): {
  start?: number;
  end?: number;
} {
  return {
    start: latestTime([own, ...items].map((each) => each.current_period_start)),
    end: latestTime([own, ...items].map((each) => each.current_period_end)),
  };
}

const subscriptionParser =
  (isDeleted: boolean): EventParser =>
  (object, at) => {
    const subscription = parseInput(shapes.subscriptionShape, object);
    const { id, status, customer } = subscription;
    const billingEvent: News = { chargeIds: [], purchaseId: id, customerId: customer };
    if (isDeleted || status === "canceled" || status === "incomplete_expired") {
      const endedUnpaid = subscription.cancellation_details?.reason === "payment_failed";
      return {
        ...billingEvent,
        endedAt: Math.min(subscription.ended_at ?? at, Date.now()),
        endedUnpaid,
      };
    }
    const { end } = currentPeriodOf(subscription);
    const state = SUBSCRIPTION_STATES.get(status) ?? "unpaid";
    const cancelAt = subscription.cancel_at_period_end
      ? (end ?? 0)
      : (subscription.cancel_at ?? null);
    const rate = rateOf(object);
    const snapshot = {
      at,
      state,
      items: itemsOf(subscription.items),
      periodEnd: end ?? null,
      cancelAt,
      ...(status && { status }),
      ...(rate && { rate }),
    };
    const observed = state === "good" ? { goodAt: at } : { unpaidAt: at };
    // It is `incomplete` only before its first payment, often within that same second.
    const period = end && state !== "incomplete" ? { end, ...observed } : undefined;
    return { ...billingEvent, snapshot, period };
  };

const parseRefund: EventParser = (object, at) => {
  const charge = parseInput(shapes.chargeShape, object);
  const refunded = charge.amount_refunded ?? 0;
  const fullyRefunded = charge.refunded === true || refunded >= (charge.amount || Infinity);
  const reversal = { refunded, fullyRefunded, at: fullyRefunded ? at : null };
  return {
    chargeIds: uniqueIds(charge.id, charge.payment_intent),
    paymentId: charge.invoice,
    reversal,
  };
};

const parseDispute: EventParser = (object, at) => {
  const { id, status, charge, payment_intent } = parseInput(shapes.disputeShape, object);
  const state = DISPUTE_OUTCOMES[status ?? ""] ?? "open";
  const reversal = { disputes: { [id]: state } as const, at: state === "won" ? null : at };
  return { chargeIds: uniqueIds(charge, payment_intent), reversal };
};

const PARSERS = new Map<string, EventParser>([
  ["checkout.session.completed", checkoutParser("completed")],
  ["checkout.session.async_payment_succeeded", checkoutParser("cleared")],
  ["checkout.session.async_payment_failed", checkoutParser("abandoned")],
  ["checkout.session.expired", checkoutParser("abandoned")],
  ["invoice.paid", invoiceParser(true)],
  ["invoice.payment_succeeded", invoiceParser(true)],
  ["invoice.payment_failed", invoiceParser(false)],
  ["invoice.payment_action_required", invoiceParser(false)],
  ["invoice_payment.paid", parseInvoicePayment],
  ["customer.subscription.created", subscriptionParser(false)],
  ["customer.subscription.updated", subscriptionParser(false)],
  ["customer.subscription.paused", subscriptionParser(false)],
  ["customer.subscription.resumed", subscriptionParser(false)],
  ["customer.subscription.deleted", subscriptionParser(true)],
  ["charge.refunded", parseRefund],
  ["charge.dispute.created", parseDispute],
  ["charge.dispute.closed", parseDispute],
]);

/** The events that a creator's webhook endpoint must be sent. */
export const EVENT_TYPES = [...PARSERS.keys()];

/** Parses a Stripe event for the ledger. Undefined for one that cannot concern a licence. */
export function parseBillingEvent({
  type,
  data,
  created,
  livemode,
}: shapes.StripeEvent): News | undefined {
  const billingEvent = PARSERS.get(type)?.(data.object, created);
  return billingEvent && { ...billingEvent, isTest: livemode === false };
}
