import type { Scope } from "../../../core/auth/scope";
import { buyUrlOf, portalUrlOf, thankYouUrlOf } from "../../../core/deployment";
import type { License } from "../../../core/records/license";
import type { Product, Variant } from "../../../core/records/product";
import type { Deployment } from "../../../core/records/settings";
import { ApiError } from "../../../shared/errors";
import { rethrowFromStripe, stripeOf } from "../stripe/client";
import { holdDiscount, releaseHold } from "./hold-discount";
import { openSession } from "./open-session";
import { quantityOf } from "./quantity";
import { ownCustomerId, requireRenewable } from "./renewing";
import { priceParams } from "./session-params";

export interface Wish {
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
  wish: Wish,
): Promise<string> {
  const { product, variant, license, discountCode } = wish;
  requireOnSale(product);
  const quantity = quantityOf(variant, wish);
  const creator = await scope.loadSettings();
  const stripe = stripeOf(creator);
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
    customerId: license && wish.isSignedIn ? await ownCustomerId(stripe, license) : undefined,
    successUrl: creator.checkoutSuccessUrl ?? thankYouUrlOf(settings, scope.creatorId),
    cancelUrl: creator.checkoutCancelUrl ?? product.homepageUrl ?? cameFrom,
  };
  const held = discountCode ? await holdDiscount(scope, wish, discountCode) : {};
  try {
    return await openSession(scope, stripe, { ...basket, ...held });
  } catch (error) {
    if (discountCode && held.holdId) await releaseHold(scope, discountCode, held.holdId);
    return rethrowFromStripe(error);
  }
}
