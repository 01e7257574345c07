import { type DocumentReference, Timestamp } from "@google-cloud/firestore";
import type { Scope } from "../../../core/auth/scope";
import { randomId } from "../../../core/crypto/secrets";
import type { Change } from "../../../core/db/change";
import { loadSnapshot, setIfUnchanged } from "../../../core/db/optimistic";
import { loadOne } from "../../../core/db/reads";
import {
  type Payment,
  type RefundAttempt,
  refundAttemptRecord,
} from "../../../core/records/billing";
import { ApiError } from "../../../shared/errors";
import { DAY } from "../../../shared/time";

/** For as long as Stripe keeps an idempotency key. */
const MEMORY = DAY;

export interface RefundWish {
  payment: Payment;
  /** What is left of its charge, with any other licences' shares. */
  left: number;
  /** Undefined is all that is left of the payment. */
  amount: number | undefined;
}

function attemptDoc(scope: Scope, wish: RefundWish): DocumentReference<RefundAttempt> {
  const name = `${wish.payment.id}-${wish.amount ?? "rest"}`;
  return scope.collection("refundAttempts", refundAttemptRecord).doc(name);
}

function amountOf({ payment, left, amount }: RefundWish): number {
  if ((amount ? left : payment.net) <= 0)
    throw new ApiError("not_refundable", "Nothing is left of this payment to refund.");
  if (amount === undefined || amount <= left) return amount ?? payment.net;
  const message = `\`amount\` is more than is left of this payment: ${left}, in minor units.`;
  throw new ApiError("not_refundable", message);
}

/**
 * The attempt that an earlier request for the same refund left open, or else a new one. The payment
 * cannot tell a retry from a second refund, as Stripe's event may have changed it between the two.
 */
export function openAttempt(
  scope: Scope,
  wish: RefundWish,
): Promise<RefundAttempt & { isRetry: boolean }> {
  return scope.change(async ({ tx, now, audit }) => {
    const stored = await loadSnapshot(attemptDoc(scope, wish));
    const open = stored.data();
    if (open && now < open.deleteAt.toMillis()) return { ...open, isRetry: true };

    const amount = amountOf(wish);
    const attempt = { id: randomId(), amount, deleteAt: Timestamp.fromMillis(now + MEMORY) };
    setIfUnchanged(tx, stored, attempt);
    const { id: paymentId, productId, licenseId, currency } = wish.payment;
    audit("refund.requested", { productId, licenseId, details: { paymentId, amount, currency } });
    return { ...attempt, isRetry: false };
  });
}

/** Once Stripe's answer is known. Of requests that shared the attempt, the first says so. */
export async function closeAttempt(
  { tx, audit }: Change,
  scope: Scope,
  wish: RefundWish,
  { id, amount }: RefundAttempt,
  outcome: "made" | "refused",
): Promise<void> {
  const doc = attemptDoc(scope, wish);
  if ((await loadOne(doc, tx))?.id !== id) return;
  tx.delete(doc);
  const { id: paymentId, productId, licenseId, currency } = wish.payment;
  audit(`refund.${outcome}`, { productId, licenseId, details: { paymentId, amount, currency } });
}
