import { Timestamp } from "@google-cloud/firestore";
import type { Scope } from "../../../../core/auth/scope";
import type { Change } from "../../../../core/db/change";
import { locks } from "../../../../core/db/locks";
import { loadOne } from "../../../../core/db/reads";
import { loadDeployment, portalUrlOf } from "../../../../core/deployment";
import { seenEventRecord } from "../../../../core/records/billing";
import type { Discount } from "../../../../core/records/product";
import { DAY } from "../../../../shared/time";
import { countUse, holdUse, releaseUse, tryLoadDiscount } from "../../../discounts/redeem";
import { advance, type Outcome } from "../../ledger/advance";
import type { News, Order } from "../../ledger/news";
import { newPurchase, withMoney, withNews } from "../../ledger/purchase";
import { metadataOf } from "./match-order";
import { loadPaymentChain, type PaymentChain, savePaymentChain } from "./payment-chain";

/** Stripe retries for three days, and a person can resend for thirty. */
const EVENT_RETENTION = 30 * DAY;
/** A bank debit or transfer can take weeks to clear. */
const SLOW_PAYMENT_TIME = 30 * DAY;

export interface PreparedEvent {
  eventId: string;
  news: News;
  order: Order | undefined;
  /** False if Stripe could not be asked for part of it. */
  isWhole: boolean;
  graceDays: number;
}

/** Reads, and then writes. */
async function advancePurchase(
  change: Change,
  scope: Scope,
  { news, order, graceDays }: PreparedEvent,
  { purchaseId, paymentId, money }: PaymentChain,
  portalUrl: string,
): Promise<(Outcome & { isFirstSale: boolean }) | undefined> {
  if (!purchaseId) return undefined;
  const before =
    (await loadOne(scope.purchases.doc(purchaseId), change.tx)) ?? newPurchase(purchaseId);
  const after = withMoney(withNews(before, news), paymentId, money);
  const paymentUrl = news.failedInvoice?.url ?? portalUrl;
  const outcome = await advance(change, scope, {
    before,
    after,
    news,
    order,
    graceDays,
    paymentUrl,
  });
  return { ...outcome, isFirstSale: !before.sale && outcome.sold.length > 0 };
}

/**
 * The code that a checkout used. Sales that each locked a limited code and then wrote it would
 * deadlock, and they need no lock: the checkout's hold has kept the limit.
 */
async function tryLoadOrderDiscount(
  { tx }: Change,
  scope: Scope,
  { news, order }: PreparedEvent,
): Promise<Discount | undefined> {
  const { checkout } = news;
  const code = checkout ? metadataOf(checkout).discountCode : order?.discountCode;
  if (!code) return undefined;
  const seen = await tryLoadDiscount(scope, code);
  return seen?.maxUses && checkout?.outcome !== "pending" ? seen : tryLoadDiscount(scope, code, tx);
}

/** Turns a checkout's hold on a discount code into a use, keeps it longer, or lets it go. */
function settleDiscount(
  change: Change,
  scope: Scope,
  discount: Discount,
  { checkout, basket }: News,
  isSold: boolean,
): void {
  const holdId = metadataOf(checkout ?? basket ?? { metadata: {} }).keywardHoldId;
  if (isSold) return countUse(change, scope, discount, holdId);
  if (!checkout || !holdId || !(holdId in discount.holds)) return;
  if (checkout.outcome !== "pending") return releaseUse(change, scope, discount, holdId);
  holdUse(change, scope, discount, { id: holdId, until: change.now + SLOW_PAYMENT_TIME });
}

/** Applies one event, with all that follows from it, in one transaction. */
export async function applyEvent(
  scope: Scope,
  delivery: PreparedEvent,
): Promise<Outcome | undefined> {
  const { eventId, news } = delivery;
  const seen = scope.collection("stripeEvents", seenEventRecord).doc(eventId);
  const portalUrl = portalUrlOf(await loadDeployment(), scope.creatorId);
  const known = news.purchaseId ?? (await loadPaymentChain(scope, news)).purchaseId;
  const subject = known ?? news.paymentId ?? news.chargeIds.at(-1) ?? eventId;

  return scope.change(
    async (change) => {
      const { tx, now } = change;
      if (await loadOne(seen, tx)) return undefined;
      const discount = await tryLoadOrderDiscount(change, scope, delivery);
      const trail = await loadPaymentChain(scope, news, tx);

      const outcome = await advancePurchase(change, scope, delivery, trail, portalUrl);
      if (discount) settleDiscount(change, scope, discount, news, outcome?.isFirstSale ?? false);
      savePaymentChain(change, scope, trail);
      const unknown = news.snapshot ? (outcome?.unknownPrices ?? []) : [];
      if (unknown.length > 0) {
        const { productId, licenseId } = outcome?.purchase.sale ?? {};
        change.audit("stripe.price_unknown", {
          productId,
          licenseId,
          details: { priceIds: unknown },
        });
      }

      // It can be sent again, once the creator has set up what it was for.
      const isUnsold = news.basket !== undefined && !outcome?.purchase.sale;
      if (delivery.isWhole && !isUnsold && unknown.length === 0)
        tx.create(seen, { deleteAt: Timestamp.fromMillis(now + EVENT_RETENTION) });
      return outcome;
    },
    { lock: locks.purchase(scope.creatorId, subject) },
  );
}
