import type Stripe from "stripe";
import type { Scope } from "../../../core/auth/scope";
import { sha256 } from "../../../core/crypto/secrets";
import type { Discount } from "../../../core/records/product";
import { ApiError, codeOf } from "../../../shared/errors";
import { askStripe } from "../stripe/ask";
import { isRefusal } from "../stripe/client";
import { type Basket, sessionParams } from "./session-params";

// Nothing here is made twice by a retry: the SDK repeats a request under one idempotency key.

/** The coupon is named after its terms, so one code makes one coupon however often it is used. */
async function couponFor(stripe: Stripe, discount: Discount): Promise<string> {
  const { code, percentOff, amountOff, currency } = discount;
  const terms = percentOff
    ? { percent_off: percentOff }
    : { amount_off: amountOff ?? 0, currency: currency ?? "" };
  const id = `keyward-${sha256(JSON.stringify([code, terms])).slice(0, 24)}`;
  try {
    return (await stripe.coupons.create({ id, name: code, duration: "once", ...terms })).id;
  } catch (error) {
    if (codeOf(error) === "resource_already_exists") return id;
    throw error;
  }
}

/** Anyone can cause these, so they must not fail the seller's health check. */
function isBuyersMistake(error: unknown, { quantity, discount, variant }: Basket): boolean {
  if (!isRefusal(error)) return false;
  if (error.code === "email_invalid" || error.param === "customer_email") return true;
  if (error.code === "amount_too_large") return quantity > 1;
  if (error.code === "amount_too_small") return discount !== undefined;
  // Only Stripe knows the currency of a variant that has only a `stripePriceId`.
  return Boolean(discount?.amountOff) && !variant.currency && /currenc/i.test(error.message);
}

async function createSession(stripe: Stripe, basket: Basket): Promise<Stripe.Checkout.Session> {
  try {
    return await stripe.checkout.sessions.create(sessionParams(basket, Date.now()));
  } catch (error) {
    // A customer who is billed in another currency, say, can still pay as a new one.
    if (!basket.customerId || !isRefusal(error)) throw error;
    return createSession(stripe, { ...basket, customerId: undefined });
  }
}

/** Opens a Checkout Session, and returns the URL to send the customer to. */
export async function openSession(scope: Scope, stripe: Stripe, basket: Basket): Promise<string> {
  const { product, variant, discount } = basket;
  let couponId: string | undefined;
  if (discount && !discount.trialDays) {
    const task = { id: "coupon", doing: `make a coupon for the code ${discount.code}` };
    couponId = await askStripe(scope, task, () => couponFor(stripe, discount));
  }
  const task = {
    id: `checkout-${variant.id}`,
    doing: `open a checkout for ${product.name} ${variant.name}`,
    isExpected: (error: unknown) => isBuyersMistake(error, basket),
  };
  const { url } = await askStripe(scope, task, () =>
    createSession(stripe, { ...basket, couponId }),
  );
  if (!url) throw new ApiError("stripe_error", "Stripe gave no checkout URL.");
  return url;
}
