import Stripe from "stripe";
import { z } from "zod";
import type { Scope } from "../../../core/auth/scope";
import { loadAll, loadOne } from "../../../core/db/reads";
import type { Payment, RefundAttempt } from "../../../core/records/billing";
import { integer } from "../../../core/request/fields";
import { operation } from "../../../core/request/operation";
import { ApiError } from "../../../shared/errors";
import { iso } from "../../../shared/time";
import { paymentView } from "../ledger/payments";
import { takeObject } from "../stripe/take-event";
import { closeAttempt, openAttempt, type RefundWish } from "./refund-attempts";
import { afterStripe, failureOf, requireStripe, wasRefused } from "./staff-calls";

const NOT_REFUNDED = "Nothing was refunded.";
const RETRY = "Send this again within a day: it will not refund twice.";

/** Stripe refunds a charge, so the caller must be allowed every licence that has a share in it. */
async function requirePayment(scope: Scope, id: string): Promise<Omit<RefundWish, "amount">> {
  const payment = await loadOne(scope.payments.doc(id));
  if (!payment) throw new ApiError("payment_not_found", "No such payment was found.");
  const { partOf } = payment;
  const shares = partOf ? await loadAll(scope.payments.where("partOf", "==", partOf)) : [payment];
  for (const { productId } of shares) scope.requireProductAccess(productId);
  return { payment, left: shares.reduce((sum, { net }) => sum + net, 0) };
}

/** The payment intent or charge behind an invoice or a Checkout Session. */
async function askForCharge(stripe: Stripe, id: string): Promise<string | undefined> {
  const source = id.startsWith("cs_")
    ? await stripe.checkout.sessions.retrieve(id)
    : (await stripe.invoicePayments.list({ invoice: id, status: "paid" })).data[0]?.payment;
  const charge = source?.payment_intent ?? (source && "charge" in source ? source.charge : null);
  return typeof charge === "string" ? charge : charge?.id;
}

async function chargeOf(stripe: Stripe, { id, partOf, chargeId }: Payment): Promise<string> {
  const found =
    chargeId ??
    (await askForCharge(stripe, partOf ?? id).catch((error: unknown) => {
      const doing = "find this payment's charge";
      throw failureOf(error, { doing, ifRefused: NOT_REFUNDED, ifSilent: NOT_REFUNDED });
    }));
  if (found) return found;
  throw new ApiError("not_refundable", `Stripe has no charge for this payment. ${NOT_REFUNDED}`);
}

function paramsOf(
  { payment, amount }: RefundWish,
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
function isOfSecretKey(error: unknown): boolean {
  const { StripeAuthenticationError, StripePermissionError } = Stripe.errors;
  return error instanceof StripeAuthenticationError || error instanceof StripePermissionError;
}

async function refund(
  scope: Scope,
  wish: RefundWish,
): Promise<{ made: Stripe.Refund; attempt: RefundAttempt }> {
  const stripe = await requireStripe(scope, NOT_REFUNDED);
  const charge = await chargeOf(stripe, wish.payment);
  const attempt = await openAttempt(scope, wish);
  const giveUp = (): Promise<void> =>
    scope.change((change) => closeAttempt(change, scope, wish, attempt, "refused"));

  const made = await stripe.refunds
    .create(paramsOf(wish, charge, attempt), { idempotencyKey: `keyward-refund-${attempt.id}` })
    .catch(async (error: unknown) => {
      const isInDoubt = attempt.isRetry && isOfSecretKey(error);
      // Stripe would repeat a refusal under the same idempotency key, even once its cause is mended.
      if (wasRefused(error) && !isInDoubt) await giveUp();
      throw failureOf(error, {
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
    const wish = { ...(await requirePayment(scope, paymentId)), amount };
    // Only the last step's result is the reply to keep for a retry.
    const { made, attempt } = await refund(scope.savingReply(undefined), wish);

    return afterStripe(`Stripe has made refund ${made.id}.`, async () => {
      if (made.charge && typeof made.charge === "object") {
        await takeObject(scope, "charge.refunded", made.charge);
      }
      const { payment } = await requirePayment(scope, paymentId);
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
