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

type EventParser = (object: unknown, at: number) => News | undefined;

const DISPUTE_OUTCOMES: Record<string, "won" | "lost"> = {
  won: "won",
  warning_closed: "won",
  prevented: "won",
  lost: "lost",
};

const SUBSCRIPTION_STATES = new Map<unknown, Snapshot["state"]>([
  ["incomplete", "incomplete"],
  ["active", "good"],
  ["trialing", "good"],
  ["paused", "paused"],
]);

function uniqueIds(...candidates: (string | undefined)[]): string[] {
  return [...new Set(candidates.filter((id) => id !== undefined))];
}

function latestTime(times: (number | null | undefined)[]): number | undefined {
  return Math.max(0, ...times.map((time) => time ?? 0)) || undefined;
}

function receiptOf(
  amount: number | null | undefined,
  currency: string | null | undefined,
  rest: Pick<Receipt, "paidAt" | "fromInvoice">,
): Receipt | undefined {
  return amount && currency ? { amount, currency: currency.toLowerCase(), ...rest } : undefined;
}

const checkoutParser =
  (end: "completed" | "cleared" | "abandoned"): EventParser =>
  (object, at) => {
    const session = parseInput(shapes.sessionShape, object);
    if (session.mode === "setup") return undefined;
    const isAbandoned = end === "abandoned";
    const about = { sessionId: session.id, metadata: session.metadata ?? {} };
    const isPaid = ["paid", "no_payment_required"].includes(session.payment_status ?? "");
    if (isAbandoned || !isPaid) {
      return {
        chargeIds: [],
        checkout: { ...about, outcome: isAbandoned ? "abandoned" : "pending" },
      };
    }
    return {
      chargeIds: uniqueIds(session.payment_intent),
      // A subscription's money comes by invoice, and must not be counted under two names.
      paymentId: session.invoice ?? (session.subscription ? undefined : session.id),
      purchaseId: session.subscription ?? session.id,
      customerId: session.customer,
      receipt: receiptOf(session.amount_total, session.currency, {
        paidAt: at,
        fromInvoice: false,
      }),
      // A single payment's time must not run while a bank debit clears.
      startedAt: end === "cleared" && !session.subscription ? at : (session.created ?? at),
      basket: sessionBasket(session),
      checkout: { ...about, outcome: "paid" },
    };
  };

const invoiceParser =
  (isPaid: boolean): EventParser =>
  (object, at) => {
    const bill = parseInput(shapes.invoiceShape, object);
    const purchaseId = bill.parent?.subscription_details?.subscription ?? bill.subscription;
    if (!purchaseId) return undefined;
    // An invoice's own `period_end` looks back. Its lines have the period that is being paid for.
    const periods = serviceLinesOf(bill).map(({ period }) => period);
    const end = latestTime(periods.map((period) => period?.end));
    const about = { purchaseId, customerId: bill.customer };
    if (!isPaid) {
      // A card that Checkout declines is met by the buyer, there and then.
      const isInCheckout = bill.billing_reason === "subscription_create";
      const failedInvoice = isInCheckout
        ? undefined
        : { id: bill.id, url: bill.hosted_invoice_url ?? null };
      return {
        chargeIds: [],
        ...about,
        failedInvoice,
        period: end ? { end, unpaidAt: at } : undefined,
      };
    }

    const sources = [bill, ...bill.payments.map(({ payment }) => payment)];
    const paidAt = bill.status_transitions?.paid_at ?? at;
    return {
      chargeIds: uniqueIds(...sources.flatMap((source) => [source.charge, source.payment_intent])),
      paymentId: bill.id,
      ...about,
      receipt: receiptOf(bill.amount_paid, bill.currency, { paidAt, fromInvoice: true }),
      bill: billOf(bill, paidAt),
      startedAt: latestTime(periods.map((period) => period?.start)),
      paidThrough: end,
      isRenewal: bill.billing_reason === "subscription_cycle",
      basket: invoiceBasket(bill),
    };
  };

const parseInvoicePayment: EventParser = (object) => {
  const { invoice: paymentId, payment } = parseInput(shapes.invoicePaymentShape, object);
  return { chargeIds: uniqueIds(payment.charge, payment.payment_intent), paymentId };
};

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
    const facts = parseInput(shapes.subscriptionShape, object);
    const { id, status, customer } = facts;
    const news: News = { chargeIds: [], purchaseId: id, customerId: customer };
    if (isDeleted || status === "canceled" || status === "incomplete_expired") {
      const endedUnpaid = facts.cancellation_details?.reason === "payment_failed";
      return { ...news, endedAt: Math.min(facts.ended_at ?? at, Date.now()), endedUnpaid };
    }
    const { end } = currentPeriodOf(facts);
    const state = SUBSCRIPTION_STATES.get(status) ?? "unpaid";
    const cancelAt = facts.cancel_at_period_end ? (end ?? 0) : (facts.cancel_at ?? null);
    const rate = rateOf(object);
    const snapshot = {
      at,
      state,
      items: itemsOf(facts.items),
      periodEnd: end ?? null,
      cancelAt,
      ...(status && { status }),
      ...(rate && { rate }),
    };
    const standing = state === "good" ? { goodAt: at } : { unpaidAt: at };
    // It is `incomplete` only before its first payment, often within that same second.
    const period = end && state !== "incomplete" ? { end, ...standing } : undefined;
    return { ...news, snapshot, period };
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

export const EVENT_TYPES = [...PARSERS.keys()];

/** Undefined for an event that cannot concern a licence. */
export function parseBillingEvent({
  type,
  data,
  created,
  livemode,
}: shapes.StripeEvent): News | undefined {
  const news = PARSERS.get(type)?.(data.object, created);
  return news && { ...news, isTest: livemode === false };
}
