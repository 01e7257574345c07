import { type DocumentReference, Timestamp } from "@google-cloud/firestore";
import Stripe from "stripe";
import { z } from "zod";
import type { Scope } from "../../../core/auth/scope";
import { randomId } from "../../../core/crypto/secrets";
import type { Change } from "../../../core/db/change";
import { loadSnapshot, setIfUnchanged } from "../../../core/db/optimistic";
import { loadAll, loadOne } from "../../../core/db/reads";
import {
  type Payment,
  type RefundAttempt,
  refundAttemptRecord,
} from "../../../core/records/billing";
import { integer } from "../../../core/request/fields";
import { operation } from "../../../core/request/operation";
import { ApiError } from "../../../shared/errors";
import { DAY, iso } from "../../../shared/time";
import { paymentView } from "../ledger/payments";
import { afterStripeChange, isDefiniteRefusal, requireStripe, toStaffError } from "./calls";
import { processAsEvent } from "./events/process-event";

/** For as long as Stripe keeps an idempotency key. */
const ATTEMPT_RETENTION = DAY;

export interface RefundRequest {
  payment: Payment;
  /** What is left of its charge, with any other licences' shares. */
  left: number;
  /** Undefined is all that is left of the payment. */
  amount: number | undefined;
}

function attemptDoc(scope: Scope, wish: RefundRequest): DocumentReference<RefundAttempt> {
  const name = `${wish.payment.id}-${wish.amount ?? "rest"}`;
  return scope.collection("refundAttempts", refundAttemptRecord).doc(name);
}

function refundAmountOf({ payment, left, amount }: RefundRequest): number {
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
  wish: RefundRequest,
): Promise<RefundAttempt & { isRetry: boolean }> {
  return scope.change(async ({ tx, now, audit }) => {
    const stored = await loadSnapshot(attemptDoc(scope, wish));
    const open = stored.data();
    if (open && now < open.deleteAt.toMillis()) return { ...open, isRetry: true };

    const amount = refundAmountOf(wish);
    const attempt = {
      id: randomId(),
      amount,
      deleteAt: Timestamp.fromMillis(now + ATTEMPT_RETENTION),
    };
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
  wish: RefundRequest,
  { id, amount }: RefundAttempt,
  outcome: "made" | "refused",
): Promise<void> {
  const doc = attemptDoc(scope, wish);
  if ((await loadOne(doc, tx))?.id !== id) return;
  tx.delete(doc);
  const { id: paymentId, productId, licenseId, currency } = wish.payment;
  audit(`refund.${outcome}`, { productId, licenseId, details: { paymentId, amount, currency } });
}

const NOT_REFUNDED = "Nothing was refunded.";
const RETRY = "Send this again within a day: it will not refund twice.";

/** Stripe refunds a charge, so the caller must be allowed every licence that has a share in it. */
async function loadRefundablePayment(
  scope: Scope,
  id: string,
): Promise<Omit<RefundRequest, "amount">> {
  const payment = await loadOne(scope.payments.doc(id));
  if (!payment) throw new ApiError("payment_not_found", "No such payment was found.");
  const { partOf } = payment;
  const shares = partOf ? await loadAll(scope.payments.where("partOf", "==", partOf)) : [payment];
  for (const { productId } of shares) scope.requireProductAccess(productId);
  return { payment, left: shares.reduce((sum, { net }) => sum + net, 0) };
}

/** The payment intent or charge behind an invoice or a Checkout Session. */
async function fetchChargeId(stripe: Stripe, id: string): Promise<string | undefined> {
  const source = id.startsWith("cs_")
    ? await stripe.checkout.sessions.retrieve(id)
    : (await stripe.invoicePayments.list({ invoice: id, status: "paid" })).data[0]?.payment;
  const charge = source?.payment_intent ?? (source && "charge" in source ? source.charge : null);
  return typeof charge === "string" ? charge : charge?.id;
}

async function requireChargeId(stripe: Stripe, { id, partOf, chargeId }: Payment): Promise<string> {
  const found =
    chargeId ??
    (await fetchChargeId(stripe, partOf ?? id).catch((error: unknown) => {
      const doing = "find this payment's charge";
      throw toStaffError(error, { doing, ifRefused: NOT_REFUNDED, ifSilent: NOT_REFUNDED });
    }));
  if (found) return found;
  throw new ApiError("not_refundable", `Stripe has no charge for this payment. ${NOT_REFUNDED}`);
}

function refundParams(
  { payment, amount }: RefundRequest,
  charge: string,
  attempt: RefundAttempt,
): Stripe.RefundCreateParams {
  return {
    ...(charge.startsWith("pi_") ? { payment_intent: charge } : { charge }),
    // Stripe knows best what is left, but to Stripe "all" would be the other licences' shares too.
    amount: payment.partOf ? attempt.amount : amount,
    expand: ["charge"],
  };
}

/** Such a refusal comes before Stripe looks for an earlier try, and so says nothing of one. */
function isSecretKeyError(error: unknown): boolean {
  const { StripeAuthenticationError, StripePermissionError } = Stripe.errors;
  return error instanceof StripeAuthenticationError || error instanceof StripePermissionError;
}

async function createRefund(
  scope: Scope,
  wish: RefundRequest,
): Promise<{ made: Stripe.Refund; attempt: RefundAttempt }> {
  const stripe = await requireStripe(scope, NOT_REFUNDED);
  const charge = await requireChargeId(stripe, wish.payment);
  const attempt = await openAttempt(scope, wish);
  const giveUp = (): Promise<void> =>
    scope.change((change) => closeAttempt(change, scope, wish, attempt, "refused"));

  const made = await stripe.refunds
    .create(refundParams(wish, charge, attempt), { idempotencyKey: `keyward-refund-${attempt.id}` })
    .catch(async (error: unknown) => {
      const isInDoubt = attempt.isRetry && isSecretKeyError(error);
      // Stripe would repeat a refusal under the same idempotency key, even once its cause is mended.
      if (isDefiniteRefusal(error) && !isInDoubt) await giveUp();
      throw toStaffError(error, {
        doing: "refund this payment",
        ifRefused: isInDoubt ? `An earlier try may have done so. ${RETRY}` : NOT_REFUNDED,
        ifSilent: `It may have done so. ${RETRY}`,
      });
    });
  if (made.status !== "failed" && made.status !== "canceled") return { made, attempt };
  await giveUp();
  const reason = made.failure_reason ?? made.status;
  throw new ApiError("stripe_error", `Refund ${made.id} failed (${reason}). ${NOT_REFUNDED}`);
}

export const refundPayment = operation({
  summary: "Refund a payment through Stripe: `amount` in minor units, or else all that is left",
  access: "admin",
  idempotent: true,
  inSteps: true,
  input: {
    paymentId: z.string().regex(/^[a-z0-9][\w-]{0,299}$/i, "must be an id from listPayments"),
    amount: integer(1, 999_999_999_999).optional(),
  },
  output: {
    refund: z.object({ id: z.string(), amount: z.int(), status: z.string().nullable() }),
    payment: paymentView,
  },
  async run({ paymentId, amount }, { scope }) {
    const wish = { ...(await loadRefundablePayment(scope, paymentId)), amount };
    // Only the last step's result is the reply to keep for a retry.
    const { made, attempt } = await createRefund(scope.savingReply(undefined), wish);

    return afterStripeChange(`Stripe has made refund ${made.id}.`, async () => {
      if (made.charge && typeof made.charge === "object") {
        await processAsEvent(scope, "charge.refunded", made.charge);
      }
      const { payment } = await loadRefundablePayment(scope, paymentId);
      return scope.change(async (change) => {
        await closeAttempt(change, scope, wish, attempt, "made");
        return {
          refund: { id: made.id, amount: made.amount, status: made.status },
          payment: { ...payment, paidAt: iso(payment.paidAt) },
        };
      });
    });
  },
});
