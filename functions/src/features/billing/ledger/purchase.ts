import {
  type Bill,
  type Money,
  type Purchase,
  purchaseRecord,
  type Receipt,
  type Reversal,
  type Sale,
  type Snapshot,
  SUBSCRIPTION_STATES,
} from "../../../core/records/billing";
import type { News } from "./news";

// Facts only ever merge, by "greatest" or "earliest", so any order and repetition gives one result.

const DISPUTE_ORDER = ["open", "lost", "won"];
/** Of periods, snapshots, bills and failed invoices, each. */
const REMEMBERED = 24;

export const NO_MONEY: Money = {
  receipt: null,
  reversal: { refunded: 0, fullyRefunded: false, disputes: {}, at: null },
  until: null,
  chargeId: null,
};

export function newPurchase(id: string): Purchase {
  const blank = { sale: null, paidThrough: null, plan: null, endedAt: null, deleteAt: null };
  return purchaseRecord.parse({ id, ...blank, periods: {}, payments: {} });
}

export function salesOf({ sale, otherSales }: Purchase): Sale[] {
  return sale ? [sale, ...otherSales] : [];
}

export function withSales(purchase: Purchase, [sale, ...otherSales]: Sale[]): Purchase {
  return { ...purchase, sale: sale ?? null, otherSales };
}

/** Whether this payment was refunded in full, or is disputed. */
export function isReversed({ reversal }: Money): boolean {
  return (
    reversal.fullyRefunded || Object.values(reversal.disputes).some((state) => state !== "won")
  );
}

type Maybe<T> = T | null | undefined;

const earliest = (a: Maybe<number>, b: Maybe<number>): number | null =>
  a && b ? Math.min(a, b) : (a ?? b ?? null);

const greatest = <T extends number | string>(a: Maybe<T>, b: Maybe<T>): T | null =>
  a && b ? (a > b ? a : b) : (a ?? b ?? null);

function mergeReversals(a: Reversal, b: Reversal): Reversal {
  const rank = ([, state]: [string, string]): number => DISPUTE_ORDER.indexOf(state);
  const disputes = [...Object.entries(a.disputes), ...Object.entries(b.disputes)];
  return {
    refunded: Math.max(a.refunded, b.refunded),
    fullyRefunded: a.fullyRefunded || b.fullyRefunded,
    disputes: Object.fromEntries(disputes.sort((x, y) => rank(x) - rank(y))),
    at: greatest(a.at, b.at),
  };
}

function betterReceipt(a: Receipt | null, b: Receipt | null): Receipt | null {
  if (!a || !b) return a ?? b;
  if (a.fromInvoice !== b.fromInvoice) return a.fromInvoice ? a : b;
  return a.paidAt <= b.paidAt ? a : b;
}

export function mergeMoney(a: Money, b: Money): Money {
  return {
    receipt: betterReceipt(a.receipt, b.receipt),
    reversal: mergeReversals(a.reversal, b.reversal),
    until: greatest(a.until, b.until),
    // A payment intent's `pi_` sorts after a charge's `ch_`.
    chargeId: greatest(a.chargeId, b.chargeId),
  };
}

function mergePeriods(periods: Purchase["periods"], period: News["period"]): Purchase["periods"] {
  if (!period) return periods;
  const known = periods[period.end];
  const goodAt = Math.max(known?.goodAt ?? 0, period.goodAt ?? 0);
  const unpaidAt = Math.max(known?.unpaidAt ?? 0, period.unpaidAt ?? 0);
  const all = Object.entries({ ...periods, [String(period.end)]: { goodAt, unpaidAt } });
  return Object.fromEntries(all.sort(([a], [b]) => Number(a) - Number(b)).slice(-REMEMBERED));
}

/** Oldest first. */
export function snapshotsOf({ snapshots, plan }: Purchase): Snapshot[] {
  if (!plan || snapshots.length > 0) return snapshots;
  const items = plan.priceIds.map((priceId) => ({ priceId, quantity: 1, variantId: null }));
  return [{ at: plan.at, state: "good", items, periodEnd: null, cancelAt: plan.renews ? null : 0 }];
}

/** Stripe dates events to the second. A tie must fall the same way in either order. */
function sortKey({ at, state, items, periodEnd, cancelAt, status }: Snapshot): string {
  const goods = items.map(({ priceId, quantity }) => `${priceId}*${quantity}`);
  const rank = SUBSCRIPTION_STATES.indexOf(state);
  return [String(at).padStart(15, "0"), rank, periodEnd, goods, cancelAt, status].join(" ");
}

/** The first is kept for good, as it shows the price that the subscription began with. */
function mergeSnapshots(purchase: Purchase, snapshot: Snapshot | undefined): Snapshot[] {
  if (!snapshot) return purchase.snapshots;
  const byKey = new Map([...snapshotsOf(purchase), snapshot].map((each) => [sortKey(each), each]));
  return [...byKey]
    .sort(([a], [b]) => (a < b ? -1 : 1))
    .map(([, each]) => each)
    .filter((_, position) => position === 0 || position > byKey.size - REMEMBERED);
}

function mergeBills(bills: Bill[], bill: Bill | undefined): Bill[] {
  if (!bill) return bills;
  return [...bills, bill]
    .sort((a, b) => a.at - b.at || (a.id < b.id ? -1 : 1))
    .filter(({ id }, position, all) => all.findIndex((each) => each.id === id) === position)
    .slice(-REMEMBERED);
}

export function withNews(purchase: Purchase, news: News): Purchase {
  const failed = new Set(purchase.failedInvoices);
  if (news.failedInvoice) failed.add(news.failedInvoice.id);
  return {
    ...purchase,
    startedAt: earliest(purchase.startedAt, news.startedAt),
    paidThrough: greatest(purchase.paidThrough, news.paidThrough),
    periods: mergePeriods(purchase.periods, news.period),
    snapshots: mergeSnapshots(purchase, news.snapshot),
    bills: mergeBills(purchase.bills, news.bill),
    endedAt: earliest(purchase.endedAt, news.endedAt),
    endedUnpaid: purchase.endedUnpaid || news.endedUnpaid === true,
    failedInvoices: [...failed].slice(-REMEMBERED),
    customerId: greatest(purchase.customerId, news.customerId),
    isTest: purchase.isTest || news.isTest === true,
  };
}

export function withMoney(
  purchase: Purchase,
  paymentId: string | undefined,
  money: Money,
): Purchase {
  if (!paymentId) return purchase;
  const merged = mergeMoney(purchase.payments[paymentId] ?? NO_MONEY, money);
  return { ...purchase, payments: { ...purchase.payments, [paymentId]: merged } };
}
