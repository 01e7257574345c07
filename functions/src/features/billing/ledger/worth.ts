import type { Purchase, Rate, Receipt, Sale, Snapshot } from "../../../core/records/billing";
import { DAY } from "../../../shared/time";
import { shareOf } from "./payments";
import { salesOf, snapshotsOf } from "./purchase";
import { paidUntil, SHORTEST_PERIOD } from "./subscription";

// What a subscription has been worth by the month, over its life. docs/guides/sell/insight.md has the rules.

/** How long past its paid time a subscription counts, if Stripe never says that it has ended. */
const PATIENCE = 30 * DAY;
/** Keyward sells by the month and by the year, so a payment for longer than this was for a year. */
const LONGEST_MONTH = 75 * DAY;
/** A payment that follows a year's sooner than this was for a change of plan. */
const SHORTEST_YEAR = 300 * DAY;

export interface Worth {
  currency: string;
  /** For each sale, in minor units. */
  shares: { productId: number; monthly: number }[];
  /** No invoice has shown its tax and discounts yet. */
  isEstimate: boolean;
}

/** `unknown` is for a subscription that runs, but whose price Keyward has not been told. */
export interface Stretch {
  from: number;
  worth: Worth | "unknown" | null;
}

interface Paid extends Receipt {
  until: number;
}

/** Oldest first. */
function paymentsIn(purchase: Purchase, { startedAt, interval }: Sale): Paid[] {
  const dated = { purchase, startedAt, interval: interval ?? "month" };
  return Object.values(purchase.payments)
    .flatMap((money) =>
      money.receipt ? [{ ...money.receipt, until: paidUntil(dated, money) ?? 0 }] : [],
    )
    .sort((a, b) => a.paidAt - b.paidAt || a.until - b.until);
}

/** A line is for the sale with its price, or else for one whose price has gone: a change of plan. */
function worthOf(sales: Sale[], { currency, lines }: Rate, kept: number | undefined): Worth {
  const moved = sales.filter((sale) => !lines.some(({ priceId }) => priceId === sale.priceId));
  const shares = lines.flatMap(({ priceId, monthly }) => {
    const sale = sales.find((each) => each.priceId === priceId) ?? moved.shift() ?? sales[0];
    return sale ? [{ productId: sale.productId, monthly: monthly * (kept ?? 1) }] : [];
  });
  return { currency, shares, isEstimate: kept === undefined };
}

const isYearly = ({ paidAt, until }: Paid): boolean => until - paidAt > LONGEST_MONTH;

function isNextPeriod(last: Paid, next: Paid): boolean {
  if (isYearly(last) && next.paidAt < last.paidAt + SHORTEST_YEAR) return false;
  return next.until > last.until + SHORTEST_PERIOD;
}

/** From the last payment for a whole period. Earlier releases kept nothing better. */
function estimateOf(sales: Sale[], paid: Paid[]): Worth | "unknown" {
  if (paid.length === 0) return "unknown";
  const last = paid.reduce((whole, next) => (isNextPeriod(whole, next) ? next : whole));
  const months = isYearly(last) ? 12 : 1;
  const shares = sales.map(({ productId }, position) => ({
    productId,
    monthly: shareOf(last.amount, sales, position) / months,
  }));
  return { currency: last.currency, shares, isEstimate: true };
}

function isStopped({ at, state, status, cancelAt, periodEnd }: Snapshot, paid: Paid[]): boolean {
  if (state === "paused" || (cancelAt ?? Infinity) <= (periodEnd ?? 0)) return true;
  const hasPaidSince = paid.some(({ paidAt }) => paidAt > at);
  return (status === "unpaid" || status === "trialing") && !hasPaidSince;
}

function worthAt(purchase: Purchase, payments: Paid[], time: number): Stretch["worth"] {
  const sales = salesOf(purchase);
  const paid = payments.filter(({ paidAt }) => paidAt <= time);
  const snapshot = snapshotsOf(purchase).findLast(({ at }) => at <= time);
  const bill = purchase.bills.findLast(({ at }) => at <= time);
  const paidElsewhere = sales.some(({ kind }) => kind === "linked");
  if (paid.length === 0 && !bill && !paidElsewhere) return null;
  if (snapshot && isStopped(snapshot, paid)) return null;

  if (!bill) {
    return snapshot?.rate ? worthOf(sales, snapshot.rate, undefined) : estimateOf(sales, paid);
  }
  const changed = snapshot && snapshot.at > bill.at ? snapshot.rate : undefined;
  return changed?.currency === bill.currency
    ? worthOf(sales, changed, Math.min(1, bill.kept))
    : worthOf(sales, bill, bill.kept);
}

/** Oldest first. Each stretch lasts until the next, and the last is worth nothing. */
export function historyOf(purchase: Purchase): Stretch[] {
  const { sale, bills, paidThrough, endedAt } = purchase;
  if (!sale?.isSubscription) return [];
  const payments = paymentsIn(purchase, sale);
  const paidTo = Math.max(sale.startedAt, paidThrough ?? 0, ...payments.map(({ until }) => until));
  const end = Math.min(endedAt ?? Infinity, paidTo + PATIENCE);
  const moments = [
    sale.startedAt,
    ...payments.map(({ paidAt }) => paidAt),
    ...[...bills, ...snapshotsOf(purchase)].map(({ at }) => at),
  ];
  const stretches = [...new Set(moments)]
    .filter((from) => from < end)
    .sort((a, b) => a - b)
    .map((from) => ({ from, worth: worthAt(purchase, payments, from) }));
  return [...stretches, { from: end, worth: null }];
}
