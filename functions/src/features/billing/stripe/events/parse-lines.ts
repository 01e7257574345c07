// Reads the lines of a session, an invoice or a subscription: what was bought, and what it costs by
// the month. Only reports use the monthly figures, and no licence depends on them.
import type { Bill, Item, Rate } from "../../../../core/records/billing";
import { email, id } from "../../../../core/request/fields";
import { parseInput } from "../../../../core/request/parse-input";
import { DAY } from "../../../../shared/time";
import type { Basket, PricedItem } from "../../ledger/news";
import {
  type StripeInvoice,
  type StripeLine,
  type StripeSession,
  subscriptionPricesShape,
} from "./shapes";

function itemOf({ price, quantity }: StripeLine): Item[] {
  const variantId = id.safeParse(price?.metadata?.keywardVariantId).data ?? null;
  return price ? [{ priceId: price.id, quantity: quantity ?? 1, variantId }] : [];
}

export function itemsOf(lines: StripeLine[]): Item[] {
  return lines.flatMap(itemOf);
}

export function pricedItemsOf(lines: StripeSession["line_items"]): PricedItem[] {
  return lines.flatMap((line) =>
    itemOf(line).map((item) => ({ ...item, amount: line.amount_subtotal ?? 0 })),
  );
}

/** The buyer's address and name, fit to store. An address that is not valid reads as none. */
function buyerOf(
  address: string | null | undefined,
  rawName: string | null | undefined,
): Pick<Basket, "email" | "name"> {
  const name = rawName
    ?.replace(/[\p{Cc}\s]+/gu, " ")
    .trim()
    .slice(0, 200)
    .toWellFormed();
  return { email: email.safeParse(address).data ?? null, name: name || null };
}

export function sessionBasket(session: StripeSession): Basket {
  const { customer_details: details, line_items: lines } = session;
  return {
    isSubscription: session.subscription !== undefined,
    isFirst: true,
    metadata: session.metadata ?? {},
    items: lines.length > 0 ? pricedItemsOf(lines) : undefined,
    subtotal: session.amount_subtotal ?? null,
    total: session.amount_total ?? 0,
    currency: session.currency?.toLowerCase() ?? "usd",
    ...buyerOf(details?.email ?? session.customer_email, details?.name),
  };
}

/**
 * The lines of an invoice that pay for a period. It leaves out a one-off item, which is dated but
 * has no length, and a credit, which is for time given up.
 */
export function serviceLinesOf({ lines }: StripeInvoice): StripeInvoice["lines"] {
  return lines.filter(({ amount, period }) => (amount ?? 0) >= 0 && period?.start !== period?.end);
}

export function invoiceBasket(invoice: StripeInvoice): Basket {
  const lines = serviceLinesOf(invoice).map((line) => ({
    ...line,
    price: line.price ?? line.pricing?.price_details?.price,
    amount_subtotal: line.amount,
  }));
  return {
    isSubscription: true,
    isFirst: invoice.billing_reason === "subscription_create",
    metadata:
      (invoice.parent?.subscription_details ?? invoice.subscription_details)?.metadata ?? {},
    items: pricedItemsOf(lines),
    subtotal: null,
    total: invoice.amount_paid ?? 0,
    currency: invoice.currency?.toLowerCase() ?? "usd",
    ...buyerOf(invoice.customer_email, invoice.customer_name),
  };
}

const MONTHS_IN = { day: 12 / 365, week: 12 / 52, month: 1, year: 12 };
const AVERAGE_MONTH = (365.25 * DAY) / 12;
/** How far from whole months a period can be and count as whole. February is just within it. */
const MONTH_TOLERANCE = 0.1;
/** The billing reasons of an invoice for a whole period. Any other is for a change within one. */
const PERIODIC_REASONS: unknown[] = ["subscription_create", "subscription_cycle"];

const sum = (amounts: number[]): number => amounts.reduce((a, b) => a + b, 0);

/** A period's length in months, rounded if it is nearly whole. */
function monthsIn(length: number): number {
  const months = length / AVERAGE_MONTH;
  const whole = Math.max(1, Math.round(months));
  return Math.abs(months - whole) < MONTH_TOLERANCE ? whole : months;
}

/**
 * A subscription's monthly price for each item. Undefined unless every price has a plain amount in
 * the currency that the subscriber pays in.
 */
export function rateOf(subscription: unknown): Rate | undefined {
  const { items, ...own } = parseInput(subscriptionPricesShape, subscription);
  const currency = own.currency ?? items[0]?.price?.currency;
  const lines = items.flatMap(({ price, quantity }) => {
    if (!price || price.currency !== currency) return [];
    const { interval, interval_count, usage_type } = price.recurring;
    const amount = usage_type === "metered" ? 0 : price.unit_amount * (quantity ?? 1);
    return [{ priceId: price.id, monthly: amount / (MONTHS_IN[interval] * interval_count) }];
  });
  const isComplete = currency && lines.length === items.length;
  return isComplete ? { currency: currency.toLowerCase(), lines } : undefined;
}

/**
 * What an invoice charged by the month and, as `kept`, the share of its listed amount that is left
 * after discounts, without tax. Undefined if it has no price for a period, such as a free trial's.
 */
export function billOf(invoice: StripeInvoice, at: number): Bill | undefined {
  const { id, currency, billing_reason, total_excluding_tax, amount_paid } = invoice;
  const listed = sum(invoice.lines.map(({ amount }) => amount ?? 0));
  if (!currency || !PERIODIC_REASONS.includes(billing_reason) || listed <= 0) return undefined;

  // A renewal also carries the prorations and usage of the period before, which end sooner.
  const services = serviceLinesOf(invoice);
  const end = Math.max(...services.map(({ period }) => period?.end ?? 0));
  const lines = services.flatMap(({ amount, period, price, pricing }) => {
    if (!period?.start || period.end !== end || end < period.start) return [];
    const priceId = (price ?? pricing?.price_details?.price)?.id ?? null;
    return [{ priceId, monthly: (amount ?? 0) / monthsIn(end - period.start) }];
  });
  const kept = Math.max(0, total_excluding_tax ?? amount_paid ?? 0) / listed;
  return lines.length > 0 ? { id, at, currency: currency.toLowerCase(), lines, kept } : undefined;
}
