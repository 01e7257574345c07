import { type CollectionReference, Timestamp, type Transaction } from "@google-cloud/firestore";
import type { Scope } from "../../../../core/auth/scope";
import type { Change } from "../../../../core/db/change";
import { loadEach, loadOne } from "../../../../core/db/reads";
import { type Money, type StripeLink, stripeLinkRecord } from "../../../../core/records/billing";
import { DAY } from "../../../../shared/time";
import type { News } from "../../ledger/news";
import { mergeMoney, NO_MONEY } from "../../ledger/purchase";

/** How long to keep news of something that no licence has claimed. It may not be Keyward's at all. */
const UNMATCHED_RETENTION = 90 * DAY;

/** The way from a charge up to its purchase, as far as it is known, and all the money facts on it. */
export interface PaymentChain {
  chargeIds: string[];
  paymentId: string | undefined;
  purchaseId: string | undefined;
  sessionId: string | undefined;
  money: Money;
}

function stripeLinks(scope: Scope): CollectionReference<StripeLink> {
  return scope.collection("stripeLinks", stripeLinkRecord);
}

export function unmatchedDeleteAt(now: number): Timestamp {
  return Timestamp.fromMillis(now + UNMATCHED_RETENTION);
}

/**
 * A refund can arrive before anything says whose charge it was. Its facts wait on the charge's
 * document, and the event that supplies the missing link reads that document and carries them up.
 */
export async function loadPaymentChain(
  scope: Scope,
  news: News,
  tx?: Transaction,
): Promise<PaymentChain> {
  const { chargeIds } = news;
  const charges = await loadEach(
    chargeIds.map((id) => stripeLinks(scope).doc(id)),
    tx,
  );
  const paymentId = charges.find((charge) => charge?.parent)?.parent ?? news.paymentId;
  const payment = paymentId ? await loadOne(stripeLinks(scope).doc(paymentId), tx) : undefined;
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

export function savePaymentChain({ tx, now }: Change, scope: Scope, trail: PaymentChain): void {
  const { chargeIds, paymentId, purchaseId, sessionId, money } = trail;
  // A known link stays for good: a dispute can come months later.
  const deleteAt = paymentId ? null : unmatchedDeleteAt(now);
  for (const id of chargeIds) {
    tx.set(stripeLinks(scope).doc(id), {
      ...money,
      receipt: null,
      until: null,
      parent: paymentId ?? null,
      deleteAt,
    });
  }
  if (paymentId)
    tx.set(stripeLinks(scope).doc(paymentId), { ...money, parent: purchaseId ?? null, deleteAt });
  if (sessionId && purchaseId && sessionId !== purchaseId) {
    const link = { ...NO_MONEY, parent: purchaseId, deleteAt: unmatchedDeleteAt(now) };
    tx.set(stripeLinks(scope).doc(sessionId), link);
  }
}

/** A Checkout Session is its own purchase, unless it started a subscription. */
export async function loadPurchaseId(scope: Scope, sessionId: string): Promise<string> {
  return (await loadOne(stripeLinks(scope).doc(sessionId)))?.parent ?? sessionId;
}
