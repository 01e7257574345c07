import type { Scope } from "../../core/auth/scope";
import { withDeadline } from "../../core/db/client";
import { loadSnapshots } from "../../core/db/optimistic";
import { loadAll } from "../../core/db/reads";
import type { Purchase } from "../../core/records/billing";
import { salesOf } from "../billing/ledger/purchase";
import { historyOf, type Stretch, type Worth } from "../billing/ledger/worth";
import type { Period } from "./revenue";

// Recurring revenue and churn, from the history of each subscription.

export const MAX_SUBSCRIPTIONS = 10_000;
const PAGE = 500;

type History = Stretch[];

interface Wanted {
  productId: number | null;
  withTests: boolean;
}

/** Its history as one product sees it, in which a time that costs nothing is worth null. */
function historyFor(purchase: Purchase, { productId, withTests }: Wanted): History[] {
  const isWanted = (part: { productId: number }): boolean =>
    productId === null || part.productId === productId;
  if ((purchase.isTest && !withTests) || !salesOf(purchase).some(isWanted)) return [];
  const history = historyOf(purchase).map(({ from, worth }) => {
    if (!worth || worth === "unknown") return { from, worth };
    const shares = worth.shares.filter((share) => share.monthly > 0 && isWanted(share));
    return { from, worth: shares.length > 0 ? { ...worth, shares } : null };
  });
  return [history];
}

/** Those paid furthest ahead come first, so that the limit drops those that ended longest ago. */
export async function readHistories(
  scope: Scope,
  wanted: Wanted,
): Promise<{ histories: History[]; isPartial: boolean }> {
  const all = scope.purchases
    .where("sale.isSubscription", "==", true)
    .orderBy("paidThrough", "desc");
  const histories: History[] = [];
  let rest = all;
  for (let read = 0; read < MAX_SUBSCRIPTIONS; read += PAGE) {
    const page = await withDeadline(loadSnapshots(rest.limit(PAGE)));
    histories.push(...page.flatMap((snapshot) => historyFor(snapshot.data(), wanted)));
    if (page.length < PAGE) return { histories, isPartial: false };
    rest = all.startAfter(page.at(-1));
  }
  return { histories, isPartial: (await loadAll(rest.limit(1))).length > 0 };
}

function worthAt(history: History, time: number): Stretch["worth"] {
  return history.findLast(({ from }) => from <= time)?.worth ?? null;
}

/** Each subscription that counted at that moment. */
export function runningAt(
  histories: History[],
  time: number,
): { priced: Worth[]; unpriced: number } {
  const running = histories.map((history) => worthAt(history, time)).filter((worth) => !!worth);
  const priced = running.filter((worth) => worth !== "unknown");
  return { priced, unpriced: running.length - priced.length };
}

/** Rounded once, at the end: twelve plans at 1.00 a year are 1.00 a month. */
export function mrrOf(priced: Worth[], currency: string, productId?: number): number {
  const shares = priced
    .filter((worth) => worth.currency === currency)
    .flatMap((worth) => worth.shares)
    .filter((share) => productId === undefined || share.productId === productId);
  return Math.round(shares.reduce((sum, { monthly }) => sum + monthly, 0));
}

export interface Churn {
  rate: number | null;
  lost: number;
  subscriptions: number;
}

/** Of the subscriptions that counted at any time in the period, those that did not at its end. */
export function churnIn(histories: History[], { start, end }: Required<Period>): Churn {
  const counted = histories.filter(
    (history) =>
      worthAt(history, start - 1) ??
      history.some(({ from, worth }) => worth && from >= start && from < end),
  );
  const lost = counted.filter((history) => !worthAt(history, end - 1)).length;
  const subscriptions = counted.length;
  return { rate: subscriptions > 0 ? lost / subscriptions : null, lost, subscriptions };
}
