import type { Scope } from "../../../core/auth/scope";
import type { Change } from "../../../core/db/change";
import { loadOne } from "../../../core/db/reads";
import type { Purchase, Sale } from "../../../core/records/billing";
import type { License } from "../../../core/records/license";
import type { Product } from "../../../core/records/product";
import { ApiError } from "../../../shared/errors";
import type { Amendment } from "../../licenses/store";
import { newBook, postTo, readBook } from "./accounts";
import type { News } from "./news";
import { recordPayments } from "./payments";
import { variantWithPrice } from "./plan";
import { UNPAID } from "./post";
import {
  newPurchase,
  NO_MONEY,
  salesOf,
  snapshotsOf,
  withMoney,
  withNews,
  withSales,
} from "./purchase";
import { hasLiveSubscription } from "./renewal";

const conflict = (why: string): ApiError => new ApiError("subscription_conflict", why);

/** Its sale of this product may be taken over only from a licence that is cancelled or gone. */
async function otherSales(
  change: Change,
  scope: Scope,
  purchase: Purchase,
  product: Product,
): Promise<Sale[]> {
  const sales = salesOf(purchase);
  for (const { licenseId } of sales.filter(({ productId }) => productId === product.id)) {
    const holder = await scope.tryLoadLicense({ licenseId }, change.tx);
    if (holder && holder.hold !== "cancelled")
      throw conflict(`This subscription is linked to licence ${licenseId}.`);
  }
  return sales.filter(({ productId }) => productId !== product.id);
}

/** Stands for the invoice that Keyward never saw, so that a later upgrade's refund leaves its period. */
function withEarlierPayment(purchase: Purchase): Purchase {
  const until = purchase.paidThrough;
  const isKnown = Object.values(purchase.payments).some((money) => money.until === until);
  return until && !isKnown
    ? withMoney(purchase, "before-linking", { ...NO_MONEY, until })
    : purchase;
}

/** Makes a licence follow a subscription. `news` is what Stripe says of that now, if it could be asked. */
export function linking(
  scope: Scope,
  subscriptionId: string,
  news: News,
  graceDays: number,
): Amendment {
  return async (change, product, existing) => {
    if (existing?.subscription?.id === subscriptionId) return (license) => license;
    if (existing?.hold === "cancelled")
      throw conflict("A cancelled licence cannot follow a subscription.");
    if (existing && hasLiveSubscription(existing, change.now))
      throw conflict("This licence has a live subscription already. End or unlink that first.");

    const doc = scope.purchases.doc(subscriptionId);
    const before = (await loadOne(doc, change.tx)) ?? newPurchase(subscriptionId);
    const told = withNews(before, news);
    const items = snapshotsOf(told).at(-1)?.items ?? [];
    const item = items.find((each) => variantWithPrice(product, each));
    // Linking opens a customer's billing to the licence's holder.
    if (!item) scope.requireProductAccess(null);
    const siblings = await otherSales(change, scope, before, product);
    const book = existing && (await readBook(change, scope, existing, product, subscriptionId));

    return (license) => {
      const { id, variantId, expiresAt, isTrial } = license;
      const sale: Sale = {
        licenseId: id,
        productId: product.id,
        variantId,
        kind: "linked",
        isSubscription: true,
        interval: null,
        quantity: license.quantity,
        priceId: (item ?? items[0])?.priceId ?? null,
        amount: 0,
        startedAt: told.startedAt ?? change.now,
        paidBefore: null,
      };
      // The licence's expiry is taken to be what this subscription has paid for so far.
      const paid = withNews(told, {
        chargeIds: [],
        paidThrough: (!isTrial && expiresAt) || undefined,
      });
      const after = {
        ...withSales(withEarlierPayment(paid), [...siblings, sale]),
        unfulfilled: null,
        deleteAt: null,
      };
      change.tx.set(doc, after);
      if (before.unfulfilled === "open") change.tx.delete(scope.unfulfilled.doc(subscriptionId));
      recordPayments(change, scope, before, after);
      change.audit("license.linked", {
        productId: product.id,
        licenseId: id,
        details: { subscriptionId },
      });
      const progress = { before: withSales(before, siblings), after, graceDays };
      return postTo(
        change,
        scope,
        book ?? newBook(id, product),
        { ...UNPAID, ...license },
        progress,
      );
    };
  };
}

/** Parts a licence from its subscription. It keeps its expiry, and Stripe goes on billing. */
export function unlinking(scope: Scope): Amendment {
  return async (change, _, existing?: License) => {
    const subscriptionId = existing?.subscription?.id;
    if (!existing || !subscriptionId) return (license) => license;
    const [doc, accountDoc] = [
      scope.purchases.doc(subscriptionId),
      scope.accounts.doc(String(existing.id)),
    ];
    const [purchase, account] = [
      await loadOne(doc, change.tx),
      await loadOne(accountDoc, change.tx),
    ];

    return (license) => {
      if (purchase) {
        const sales = salesOf(purchase).filter(({ licenseId }) => licenseId !== license.id);
        // Its next invoice must not issue a licence of its own.
        change.tx.set(doc, { ...withSales(purchase, sales), unfulfilled: "settled" });
      }
      if (account) {
        const purchaseIds = account.purchaseIds.filter((id) => id !== subscriptionId);
        // No purchase accounts for its expiry any more, and the next one must add to it.
        const grant = { until: license.expiresAt, after: purchaseIds };
        change.tx.update(accountDoc, { purchaseIds, grant });
      }
      change.audit("license.unlinked", {
        productId: existing.productId,
        licenseId: license.id,
        details: { subscriptionId },
      });
      return {
        ...license,
        subscription: null,
        renewsAt: null,
        graceDays: 0,
        stripeCustomerId: null,
      };
    };
  };
}
