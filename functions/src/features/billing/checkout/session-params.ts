import type Stripe from "stripe";
import {
  type Discount,
  isRecurring,
  type Product,
  type Variant,
} from "../../../core/records/product";
import type { Creator } from "../../../core/records/settings";
import { ApiError } from "../../../shared/errors";
import { HOUR, SECOND } from "../../../shared/time";

type Params = Stripe.Checkout.SessionCreateParams;
type LineItem = NonNullable<Params["line_items"]>[number];

/** How long a checkout that holds a use of a limited code stays open. */
export const LIMITED_CHECKOUT_TIME = HOUR;

/** Stripe's "Downloadable Software - personal use". Managed Payments sells nothing without a code. */
const DEFAULT_TAX_CODE = "txcd_10202000";

export function taxCodeOf(creator: Creator): string {
  return creator.taxCode ?? DEFAULT_TAX_CODE;
}

export interface Basket {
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

export function priceParams(creator: Creator, product: Product, variant: Variant): Basket["price"] {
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

function metadataFor(basket: Basket): Record<string, string> {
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

function taxParams({ creator, customerId }: Basket): Params {
  const { managedPayments, automaticTax, collectTaxId } = creator;
  // Stripe is then the seller, and refuses every parameter below.
  if (managedPayments) return { managed_payments: { enabled: true } };
  const params: Params = {};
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
function discountParams({ creator, couponId }: Basket): Params {
  if (couponId) return { discounts: [{ coupon: couponId }] };
  return creator.allowPromotionCodes ? { allow_promotion_codes: true } : {};
}

export function sessionParams(basket: Basket, now: number): Params {
  const { variant, price, quantity, customerId, discount } = basket;
  const metadata = metadataFor(basket);
  const params: Params = {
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
