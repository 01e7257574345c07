import type { Transaction } from "@google-cloud/firestore";
import type Stripe from "stripe";
import type { Scope } from "../../../core/auth/scope";
import { isPerson } from "../../../core/crypto/person";
import { randomId } from "../../../core/crypto/secrets";
import { buyUrlOf, portalUrlOf, thankYouUrlOf } from "../../../core/deployment";
import type { License } from "../../../core/records/license";
import {
  type Discount,
  isRecurring,
  type Product,
  type Variant,
} from "../../../core/records/product";
import type { Deployment } from "../../../core/records/settings";
import { ApiError, codeOf } from "../../../shared/errors";
import { DAY } from "../../../shared/time";
import { refusalError } from "../../activations/verdict";
import {
  discountLock,
  holdUse,
  releaseUse,
  requireUsableDiscount,
  tryLoadDiscount,
} from "../../discounts/redeem";
import { isBarredBySubscription, whyBarred, whyNotRenew } from "../ledger/renewal";
import { callStripe, ignoreStripeError } from "../stripe/calls";
import { rethrowFromStripe, stripeClientOf } from "../stripe/client";
import { processAsEvent } from "../stripe/events/process-event";
import { checkoutQuantityOf } from "./on-sale";
import {
  LIMITED_CHECKOUT_TIME,
  openCheckoutSession,
  priceParams,
  type SessionSpec,
} from "./session";

/** A missed event must not bar a licence for ever, so Stripe has the last word on its subscription. */
async function syncSubscription(scope: Scope, stripe: Stripe, license: License): Promise<License> {
  const { subscription } = license;
  if (!subscription) return license;
  const task = {
    id: "subscription-before-checkout",
    doing: `show the subscription of licence ${license.id}, whose holder wants to pay`,
    isExpected: (error: unknown) => license.isTest && codeOf(error) === "resource_missing",
  };
  const told = await ignoreStripeError(
    callStripe(scope, task, () => stripe.subscriptions.retrieve(subscription.id)),
  );
  if (!told) return license;
  await processAsEvent(scope, "customer.subscription.updated", told);
  return scope.loadLicense({ licenseId: license.id });
}

/** Nobody should pay and be no better off, or be billed twice for one licence. */
export async function requireRenewable(
  scope: Scope,
  stripe: Stripe | undefined,
  wish: { license: License; variant: Variant; portalUrl: string },
): Promise<void> {
  const { license: stored, variant, portalUrl } = wish;
  const barred = whyBarred(stored, Date.now());
  if (barred) throw refusalError(`license_${barred}`);

  const isInDoubt = stripe && isBarredBySubscription(stored, variant, Date.now());
  const license = isInDoubt ? await syncSubscription(scope, stripe, stored) : stored;
  const now = Date.now();
  const reason = whyNotRenew(license, variant, now);
  if (!reason) return;
  const remedy = isBarredBySubscription(license, variant, now)
    ? ` Manage its billing at ${portalUrl}`
    : "";
  throw new ApiError("nothing_to_renew", reason + remedy);
}

/**
 * The licence's customer in Stripe, if that is its holder. Checkout offers a customer's saved card,
 * and the licence may have changed hands, or been paid for by someone else.
 */
export async function fetchOwnCustomerId(
  stripe: Stripe,
  license: License,
): Promise<string | undefined> {
  if (!license.stripeCustomerId) return undefined;
  const customer = await ignoreStripeError(stripe.customers.retrieve(license.stripeCustomerId));
  if (!customer || customer.deleted || !customer.email) return undefined;
  return isPerson(customer.email, license.person) ? customer.id : undefined;
}

/** Outlasts the checkout and Stripe's three days of retries, so a late event cannot oversell a code. */
const DISCOUNT_HOLD_TIME = LIMITED_CHECKOUT_TIME + 3 * DAY;

function requireDiscountApplies(
  { trialDays, amountOff, currency }: Discount,
  variant: Variant,
): void {
  if (trialDays && !isRecurring(variant)) {
    throw new ApiError("invalid_discount_code", "This discount code is for subscriptions only.");
  }
  if (amountOff && (variant.currency ?? currency) !== currency) {
    throw new ApiError("invalid_discount_code", "This discount code is for another currency.");
  }
}

/** A limited code is counted from the moment of checkout: by the payment it would be too late to refuse. */
export async function holdDiscount(
  scope: Scope,
  { product, variant }: Pick<SessionSpec, "product" | "variant">,
  code: string,
): Promise<Pick<SessionSpec, "discount" | "holdId">> {
  const usable = async (tx?: Transaction): Promise<Discount> => {
    const discount = requireUsableDiscount(
      await tryLoadDiscount(scope, code, tx),
      product.id,
      Date.now(),
    );
    requireDiscountApplies(discount, variant);
    return discount;
  };
  const seen = await usable();
  if (seen.maxUses === null) return { discount: seen };
  return scope.change(
    async (change) => {
      const discount = await usable(change.tx);
      const holdId = String(randomId());
      holdUse(change, scope, discount, { id: holdId, until: change.now + DISCOUNT_HOLD_TIME });
      return { discount, holdId };
    },
    { lock: discountLock(scope, seen) },
  );
}

export function releaseDiscountHold(scope: Scope, code: string, holdId: string): Promise<void> {
  return scope.change(async (change) => {
    const discount = await tryLoadDiscount(scope, code);
    if (discount) releaseUse(change, scope, discount, holdId);
  });
}

export interface CheckoutRequest {
  product: Product;
  variant: Variant;
  quantity?: number;
  email?: string;
  license?: License;
  /** The licence's holder has signed in. A key alone, which a whole team may know, proves less. */
  isSignedIn?: boolean;
  discountCode?: string;
}

export function requireOnSale(product: Product): void {
  if (!product.isActive) throw new ApiError("not_for_sale", "This product is not on sale.");
}

/** Starts a purchase, a renewal or a trial's conversion, and returns Stripe's URL for it. */
export async function startCheckout(
  scope: Scope,
  settings: Deployment,
  wish: CheckoutRequest,
): Promise<string> {
  const { product, variant, license, discountCode } = wish;
  requireOnSale(product);
  const quantity = checkoutQuantityOf(variant, wish);
  const creator = await scope.loadSettings();
  const stripe = stripeClientOf(creator);
  const portalUrl = portalUrlOf(settings, scope.creatorId);
  if (license) await requireRenewable(scope, stripe, { license, variant, portalUrl });
  if (!stripe) throw new ApiError("stripe_not_configured", "The seller has not connected Stripe.");

  const cameFrom = license ? portalUrl : buyUrlOf(settings, product.slug);
  const basket = {
    ...wish,
    creator,
    quantity,
    price: priceParams(creator, product, variant),
    licenseId: license?.id,
    customerId: license && wish.isSignedIn ? await fetchOwnCustomerId(stripe, license) : undefined,
    successUrl: creator.checkoutSuccessUrl ?? thankYouUrlOf(settings, scope.creatorId),
    cancelUrl: creator.checkoutCancelUrl ?? product.homepageUrl ?? cameFrom,
  };
  const held = discountCode ? await holdDiscount(scope, wish, discountCode) : {};
  try {
    return await openCheckoutSession(scope, stripe, { ...basket, ...held });
  } catch (error) {
    if (discountCode && held.holdId) await releaseDiscountHold(scope, discountCode, held.holdId);
    return rethrowFromStripe(error);
  }
}
