import type Stripe from "stripe";
import type { Scope } from "../../../core/auth/scope";
import { sha256 } from "../../../core/crypto/secrets";
import {
  type Discount,
  isRecurring,
  type Product,
  type Variant,
} from "../../../core/records/product";
import type { Creator } from "../../../core/records/settings";
import { ApiError, codeOf } from "../../../shared/errors";
import { HOUR, SECOND } from "../../../shared/time";
import { callStripe } from "../stripe/calls";
import { isInvalidRequest } from "../stripe/client";

type SessionParams = Stripe.Checkout.SessionCreateParams;
type LineItem = NonNullable<SessionParams["line_items"]>[number];

/** How long a checkout that holds a use of a limited code stays open. */
export const LIMITED_CHECKOUT_TIME = HOUR;

/** Stripe's "Downloadable Software - personal use". Managed Payments sells nothing without a code. */
const DEFAULT_TAX_CODE = "txcd_10202000";

export function taxCodeOf(creator: Creator): string {
  return creator.taxCode ?? DEFAULT_TAX_CODE;
}

export interface SessionSpec {
  creator: Creator;
  product: Product;
  variant: Variant;
  quantity: number;
  price: Pick<LineItem, "price" | "price_data">;
  email?: string;
  customerId?: string;
  licenseId?: number;
  discount?: Discount;
  couponId?: string;
  holdId?: string;
  successUrl: string;
  cancelUrl: string;
}

export function priceParams(
  creator: Creator,
  product: Product,
  variant: Variant,
): SessionSpec["price"] {
  const { stripePriceId, amount, currency, interval } = variant;
  if (stripePriceId) return { price: stripePriceId };
  if (amount === null || currency === null) {
    throw new ApiError("not_for_sale", "This `variant` has no price.");
  }
  const recurring = isRecurring(variant) ? { interval } : undefined;
  const product_data = {
    name: `${product.name}: ${variant.name}`,
    tax_code: taxCodeOf(creator),
  };
  return { price_data: { currency, unit_amount: amount, recurring, product_data } };
}

function sessionMetadata(basket: SessionSpec): Record<string, string> {
  const { product, variant, quantity } = basket;
  const given = Object.entries({
    productSlug: product.slug,
    variant: variant.id,
    keywardProductId: product.id,
    keywardQuantity: quantity > 1 ? quantity : undefined,
    keywardLicenseId: basket.licenseId,
    keywardHoldId: basket.holdId,
    discountCode: basket.discount?.code,
  }).filter(([, value]) => value !== undefined);
  return Object.fromEntries(given.map(([name, value]) => [name, String(value)]));
}

function taxParams({ creator, customerId }: SessionSpec): SessionParams {
  const { managedPayments, automaticTax, collectTaxId } = creator;
  // Stripe is then the seller, and refuses every parameter below.
  if (managedPayments) return { managed_payments: { enabled: true } };
  const params: SessionParams = {};
  if (managedPayments === false) params.managed_payments = { enabled: false };
  if (automaticTax) params.automatic_tax = { enabled: true };
  if (collectTaxId) params.tax_id_collection = { enabled: true };
  // For a customer that it knows, Stripe needs leave to store the address and the business's name.
  if (customerId && (automaticTax || collectTaxId)) {
    params.customer_update = { address: "auto", name: collectTaxId ? "auto" : undefined };
  }
  return params;
}

/** Stripe refuses the two together, even where `allow_promotion_codes` is false. */
function discountParams({ creator, couponId }: SessionSpec): SessionParams {
  if (couponId) return { discounts: [{ coupon: couponId }] };
  return creator.allowPromotionCodes ? { allow_promotion_codes: true } : {};
}

export function sessionParams(basket: SessionSpec, now: number): SessionParams {
  const { variant, price, quantity, customerId, discount } = basket;
  const metadata = sessionMetadata(basket);
  const params: SessionParams = {
    mode: isRecurring(variant) ? "subscription" : "payment",
    line_items: [{ ...price, quantity }],
    ...(customerId ? { customer: customerId } : { customer_email: basket.email }),
    success_url: basket.successUrl,
    cancel_url: basket.cancelUrl,
    metadata,
    ...taxParams(basket),
    ...discountParams(basket),
  };
  if (params.mode === "subscription") {
    params.subscription_data = { metadata, trial_period_days: discount?.trialDays ?? undefined };
  }
  if (basket.holdId) params.expires_at = Math.floor((now + LIMITED_CHECKOUT_TIME) / SECOND);
  return params;
}

// Nothing here is made twice by a retry: the SDK repeats a request under one idempotency key.

/** The coupon is named after its terms, so one code makes one coupon however often it is used. */
async function ensureCoupon(stripe: Stripe, discount: Discount): Promise<string> {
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
function isBuyersMistake(error: unknown, { quantity, discount, variant }: SessionSpec): boolean {
  if (!isInvalidRequest(error)) return false;
  if (error.code === "email_invalid" || error.param === "customer_email") return true;
  if (error.code === "amount_too_large") return quantity > 1;
  if (error.code === "amount_too_small") return discount !== undefined;
  // Only Stripe knows the currency of a variant that has only a `stripePriceId`.
  return Boolean(discount?.amountOff) && !variant.currency && /currenc/i.test(error.message);
}

async function createSession(
  stripe: Stripe,
  basket: SessionSpec,
): Promise<Stripe.Checkout.Session> {
  try {
    return await stripe.checkout.sessions.create(sessionParams(basket, Date.now()));
  } catch (error) {
    // A customer who is billed in another currency, say, can still pay as a new one.
    if (!basket.customerId || !isInvalidRequest(error)) throw error;
    return createSession(stripe, { ...basket, customerId: undefined });
  }
}

/** Opens a Checkout Session, and returns the URL to send the customer to. */
export async function openCheckoutSession(
  scope: Scope,
  stripe: Stripe,
  basket: SessionSpec,
): Promise<string> {
  const { product, variant, discount } = basket;
  let couponId: string | undefined;
  if (discount && !discount.trialDays) {
    const task = { id: "coupon", doing: `make a coupon for the code ${discount.code}` };
    couponId = await callStripe(scope, task, () => ensureCoupon(stripe, discount));
  }
  const task = {
    id: `checkout-${variant.id}`,
    doing: `open a checkout for ${product.name} ${variant.name}`,
    isExpected: (error: unknown) => isBuyersMistake(error, basket),
  };
  const { url } = await callStripe(scope, task, () =>
    createSession(stripe, { ...basket, couponId }),
  );
  if (!url) throw new ApiError("stripe_error", "Stripe gave no checkout URL.");
  return url;
}
