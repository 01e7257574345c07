import type { Money } from "../../../core/records/billing";
import type { License } from "../../../core/records/license";
import { DAY } from "../../../shared/time";
import { addInterval, type Counts, type Entry } from "./entry";
import { lineIn, snapshotsWithItems } from "./plan";
import { snapshotsOf } from "./purchase";

// How much time a subscription has bought, and how it stands.

/** A payment that comes sooner after another is taken for a change of plan, not for the next period. */
export const SHORTEST_PERIOD = 20 * DAY;

type Dated = Pick<Entry, "purchase" | "startedAt" | "interval">;

/** Until Stripe names a period, a sale has one interval: never none, and never for ever. */
function firstPeriodEnd({ startedAt, interval }: Dated): number {
  return addInterval(startedAt, interval === "year" ? "year" : "month");
}

/** Stripe opens a period before it charges for it, so a later "unpaid" takes that period back. */
function goodPeriodEnds({ purchase: { periods, paidThrough } }: Dated): number[] {
  const open = Object.entries(periods).filter(([, { goodAt, unpaidAt }]) => goodAt > unpaidAt);
  return [...open.map(([end]) => Number(end)), ...(paidThrough ? [paidThrough] : [])];
}

/** Worked out from its neighbours where no invoice has said: so far, or in format 1. */
export function paidUntil(entry: Dated, { until, receipt }: Money): number | undefined {
  if (until || !receipt) return until ?? undefined;
  const nextPayments = Object.values(entry.purchase.payments)
    .map((other) => other.receipt?.paidAt ?? 0)
    .filter((paidAt) => paidAt > receipt.paidAt + SHORTEST_PERIOD);
  const periodEnds = goodPeriodEnds(entry).filter((end) => end > entry.startedAt);
  const later = [...nextPayments, ...periodEnds.filter((end) => end > receipt.paidAt)];
  if (later.length > 0) return Math.min(...later);
  return periodEnds.length > 0 ? Math.max(...periodEnds) : firstPeriodEnd(entry);
}

/** The end of each period that still counts. */
function periodEnds(entry: Entry, counts: Counts): number[] {
  const bills = Object.entries(entry.purchase.payments).flatMap(([id, money]) => {
    const end = paidUntil(entry, money);
    return end ? [{ end, stands: counts(id, money) }] : [];
  });
  const unbilled = goodPeriodEnds(entry).filter((end) => !bills.some((bill) => bill.end === end));
  const isUnheardOf = bills.length + unbilled.length === 0 && entry.sale.kind !== "linked";
  const paid = bills.filter(({ stands }) => stands).map(({ end }) => end);
  return isUnheardOf ? [firstPeriodEnd(entry)] : [...paid, ...unbilled];
}

function removedAt(entry: Entry): number | undefined {
  const snapshots = snapshotsWithItems(entry);
  return snapshots[snapshots.findLastIndex((each) => lineIn(entry, each) !== "removed") + 1]?.at;
}

/** When a person or Stripe ended or paused it. Infinity while it runs. */
function stoppedAt(entry: Entry): number {
  const { endedAt, endedUnpaid } = entry.purchase;
  const snapshots = snapshotsOf(entry.purchase);
  const pausedAt = snapshots[snapshots.findLastIndex(({ state }) => state !== "paused") + 1]?.at;
  const stops = [endedUnpaid ? null : endedAt, pausedAt, removedAt(entry)];
  return Math.min(...stops.map((at) => at ?? Infinity));
}

/**
 * Until when it makes the licence work, given the time that the licence had left when it began.
 * Undefined if none of it counts.
 */
export function subscribedUntil(entry: Entry, counts: Counts, left: number): number | undefined {
  const ends = periodEnds(entry, counts);
  if (ends.length === 0) return undefined;
  const stop = stoppedAt(entry);
  // The days that were left follow the last period that ran its course.
  const wholeUntil = Math.max(entry.startedAt, ...ends.filter((end) => end <= stop));
  const carried = entry.sale.kind === "sold" && left > 0 ? wholeUntil + left : 0;
  return Math.max(Math.min(Math.max(...ends), stop), carried);
}

function isBehind({ purchase }: Entry): boolean {
  const paidThrough = purchase.paidThrough ?? 0;
  const latest = snapshotsOf(purchase).at(-1);
  // A failed switch to yearly names a period that may never begin, so Stripe's later word counts.
  const lastGoodAt = latest?.state === "good" ? latest.at : 0;
  const owesPeriod = Object.entries(purchase.periods).some(
    ([end, { goodAt, unpaidAt }]) =>
      unpaidAt >= Math.max(goodAt, lastGoodAt) && Number(end) > paidThrough,
  );
  const hasPaidSince = (at: number): boolean =>
    Object.values(purchase.payments).some(({ receipt }) => (receipt?.paidAt ?? 0) > at);
  return latest?.state === "unpaid" ? !hasPaidSince(latest.at) : owesPeriod;
}

/** An invoice can name the next period first, but after a move to a shorter interval it overshoots. */
function currentPeriodEnd({ purchase }: Entry): number | null {
  const ends = snapshotsOf(purchase).map(({ periodEnd }) => periodEnd ?? 0);
  const latest = ends.at(-1) ?? 0;
  const wasShortened = latest > 0 && latest < Math.max(...ends);
  return wasShortened ? latest : Math.max(purchase.paidThrough ?? 0, latest) || null;
}

export type Standing = Pick<License, "subscription" | "renewsAt">;

export function standingOf(entry: Entry): Standing {
  const { purchase } = entry;
  const latest = snapshotsOf(purchase).at(-1);
  const periodEnd = currentPeriodEnd(entry);
  const hasEnded = purchase.endedAt !== null || removedAt(entry) !== undefined;
  const stopped = hasEnded ? "ended" : latest?.state === "paused" ? "paused" : undefined;
  const renews = !stopped && (latest?.cancelAt ?? Infinity) > (periodEnd ?? 0);
  const status = stopped ?? (isBehind(entry) ? "past_due" : "active");
  return { subscription: { id: purchase.id, renews, status }, renewsAt: renews ? periodEnd : null };
}

/** A subscription for which no money stands yet, as in its free days. */
export function isOnFreeDays({ purchase, sale }: Entry, counts: Counts): boolean {
  const hasPaid = Object.entries(purchase.payments).some(
    ([id, money]) => money.receipt && counts(id, money),
  );
  return sale.isSubscription && sale.kind === "sold" && !hasPaid;
}
