import { type CollectionReference, Timestamp, type Transaction } from "@google-cloud/firestore";
import type { Scope } from "../../../core/auth/scope";
import type { Change } from "../../../core/db/change";
import { loadEach, loadOne } from "../../../core/db/reads";
import { type Money, type StripeLink, stripeLinkRecord } from "../../../core/records/billing";
import { DAY } from "../../../shared/time";
import type { News } from "../ledger/news";
import { mergeMoney, NO_MONEY } from "../ledger/purchase";

/** How long to keep news of something that no licence has claimed. It may not be Keyward's at all. */
const UNCLAIMED_TIME = 90 * DAY;

/** The way from a charge up to its purchase, as far as it is known, and all the money facts on it. */
export interface Trail {
  chargeIds: string[];
  paymentId: string | undefined;
  purchaseId: string | undefined;
  sessionId: string | undefined;
  money: Money;
}

function links(scope: Scope): CollectionReference<StripeLink> {
  return scope.collection("stripeLinks", stripeLinkRecord);
}

export function unclaimedExpiry(now: number): Timestamp {
  return Timestamp.fromMillis(now + UNCLAIMED_TIME);
}

/**
 * A refund can arrive before anything says whose charge it was. Its facts wait on the charge's
 * document, and the event that supplies the missing link reads that document and carries them up.
 */
export async function readTrail(scope: Scope, news: News, tx?: Transaction): Promise<Trail> {
  const { chargeIds } = news;
  const charges = await loadEach(
    chargeIds.map((id) => links(scope).doc(id)),
    tx,
  );
  const paymentId = charges.find((charge) => charge?.parent)?.parent ?? news.paymentId;
  const payment = paymentId ? await loadOne(links(scope).doc(paymentId), tx) : undefined;
  const told = {
    receipt: news.receipt ?? null,
    reversal: { ...NO_MONEY.reversal, ...news.reversal },
    until: news.paidThrough ?? null,
    chargeId: chargeIds.toSorted().at(-1) ?? null,
  };
  return {
    chargeIds,
    paymentId,
    purchaseId: news.purchaseId ?? payment?.parent ?? undefined,
    sessionId: news.checkout?.sessionId,
    money: [...charges, payment]
      .filter((link) => link !== undefined)
      .reduce<Money>(mergeMoney, told),
  };
}

export function saveTrail({ tx, now }: Change, scope: Scope, trail: Trail): void {
  const { chargeIds, paymentId, purchaseId, sessionId, money } = trail;
  // A known link stays for good: a dispute can come months later.
  const deleteAt = paymentId ? null : unclaimedExpiry(now);
  for (const id of chargeIds) {
    tx.set(links(scope).doc(id), {
      ...money,
      receipt: null,
      until: null,
      parent: paymentId ?? null,
      deleteAt,
    });
  }
  if (paymentId)
    tx.set(links(scope).doc(paymentId), { ...money, parent: purchaseId ?? null, deleteAt });
  if (sessionId && purchaseId && sessionId !== purchaseId) {
    const link = { ...NO_MONEY, parent: purchaseId, deleteAt: unclaimedExpiry(now) };
    tx.set(links(scope).doc(sessionId), link);
  }
}

/** A Checkout Session is its own purchase, unless it started a subscription. */
export async function purchaseIdOf(scope: Scope, sessionId: string): Promise<string> {
  return (await loadOne(links(scope).doc(sessionId)))?.parent ?? sessionId;
}
