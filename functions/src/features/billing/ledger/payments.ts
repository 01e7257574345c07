import { isDeepStrictEqual } from "node:util";
import type { z } from "zod";
import type { Scope } from "../../../core/auth/scope";
import type { Change } from "../../../core/db/change";
import { loadAll } from "../../../core/db/reads";
import {
  type Payment,
  paymentRecord,
  type Purchase,
  type Sale,
} from "../../../core/records/billing";
import { timestamp } from "../../../core/request/fields";
import { iso } from "../../../shared/time";
import { salesOf } from "./purchase";

const MAX_LISTED = 1000;

export const paymentView = paymentRecord.extend({ paidAt: timestamp });

/** Newest first. */
export async function paymentsFor(
  scope: Scope,
  licenseId: number,
  limit: number = MAX_LISTED,
): Promise<z.infer<typeof paymentView>[]> {
  const query = scope.payments.where("licenseId", "==", licenseId).orderBy("paidAt", "desc");
  const payments = await loadAll(query.limit(limit));
  return payments.map((payment) => ({ ...payment, paidAt: iso(payment.paidAt) }));
}

/** A sale's share of an amount. The shares of a purchase's sales add up to it exactly. */
export function shareOf(amount: number, sales: Sale[], position: number): number {
  const weights = sales.map((sale) => (sales.some((each) => each.amount > 0) ? sale.amount : 1));
  const sum = (count: number): number => weights.slice(0, count).reduce((a, b) => a + b, 0);
  const upTo = (count: number): number => Math.round((amount * sum(count)) / sum(sales.length));
  return upTo(position + 1) - upTo(position);
}

/** One for each payment and licence. */
function paymentsOf(purchase: Purchase): Payment[] {
  const sales = salesOf(purchase);
  return Object.entries(purchase.payments).flatMap(
    ([stripeId, { receipt, reversal, chargeId }]) => {
      if (!receipt) return [];
      const { currency, paidAt } = receipt;
      const disputes = Object.values(reversal.disputes);
      return sales.map(({ licenseId, productId }, position) => {
        const amount = shareOf(receipt.amount, sales, position);
        const partly = Math.min(amount, shareOf(reversal.refunded, sales, position));
        const refunded = reversal.fullyRefunded ? amount : partly;
        return {
          id: position === 0 ? stripeId : `${stripeId}-${position + 1}`,
          licenseId,
          productId,
          amount,
          refunded,
          net: disputes.includes("lost") ? 0 : amount - refunded,
          disputed: disputes.some((state) => state !== "won"),
          currency,
          paidAt,
          isTest: purchase.isTest,
          partOf: sales.length > 1 ? stripeId : null,
          chargeId,
        };
      });
    },
  );
}

/** What has become of a dispute between two states of a payment, if anything. */
function disputeNews(was: Payment | undefined, payment: Payment): "opened" | "won" | "lost" | null {
  const isLost = ({ amount, refunded, net }: Payment): boolean => net < amount - refunded;
  if (isLost(payment)) return was && isLost(was) ? null : "lost";
  if (payment.disputed === (was?.disputed ?? false)) return null;
  return payment.disputed ? "opened" : "won";
}

/** Writes each payment that has changed. It is named by Stripe's id, and so is recorded once. */
export function recordPayments(
  change: Change,
  scope: Scope,
  before: Purchase,
  after: Purchase,
): void {
  const recorded = new Map(paymentsOf(before).map((payment) => [payment.id, payment]));
  for (const payment of paymentsOf(after)) {
    const was = recorded.get(payment.id);
    if (isDeepStrictEqual(payment, was)) continue;
    change.tx.set(scope.payments.doc(payment.id), payment);
    const { productId, licenseId, amount, net, refunded, currency, disputed, isTest } = payment;
    if (was?.amount === amount && was.net === net && was.disputed === disputed) continue;
    const refundedNow = refunded - (was?.refunded ?? 0);
    const dispute = disputeNews(was, payment);
    const details = { amount, net, currency, refunded, refundedNow, dispute, isTest };
    change.audit(was ? "payment.updated" : "payment.received", { productId, licenseId, details });
  }
}
