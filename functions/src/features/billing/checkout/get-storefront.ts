// What a product's buy page shows, with the prices that only Stripe knows.
import { LRUCache } from "lru-cache";
import type Stripe from "stripe";
import { z } from "zod";
import { loadProductBySlug } from "../../../core/auth/load-scope";
import type { Scope } from "../../../core/auth/scope";
import { portalUrlOf } from "../../../core/deployment";
import {
  isRecurring,
  liveVariants,
  type Product,
  productRecord,
  type Variant,
} from "../../../core/records/product";
import type { Creator } from "../../../core/records/settings";
import { productSlug } from "../../../core/request/fields";
import { publicOperation } from "../../../core/request/operation";
import { timeouts, withTimeout } from "../../../core/timeouts";
import { DAY, MINUTE } from "../../../shared/time";
import { presentVariant, variantView } from "../../products/variants";
import { brandView, presentBrand } from "../../settings/brand/brand";
import { callStripe, ignoreStripeError } from "../stripe/calls";
import { stripeClientOf } from "../stripe/client";
import { maxQuantityOf, requireOnSale } from "./on-sale";

type DisplayPrice = Pick<Variant, "amount" | "currency">;

const UNKNOWN_PRICE: DisplayPrice = { amount: null, currency: null };

/**
 * Prices from Stripe, where an amount never changes. It holds promises, so that page views which
 * arrive together share one call.
 */
const priceCache = new LRUCache<string, Promise<Stripe.Price | undefined>>({ max: 2000, ttl: DAY });

function fetchCachedPrice(
  cacheKey: string,
  fetchPrice: () => Promise<Stripe.Price>,
): Promise<Stripe.Price | undefined> {
  const cached = priceCache.get(cacheKey);
  if (cached) return cached;
  const pending = ignoreStripeError(fetchPrice()).then((price) => {
    if (price) priceCache.set(cacheKey, Promise.resolve(price));
    return price;
  });
  // Unless Stripe gives the price, it is asked again in a minute.
  priceCache.set(cacheKey, pending, { ttl: MINUTE });
  return pending;
}

/**
 * Whether the price is one amount for each unit, at the variant's interval. The page cannot show
 * any other, such as a tiered or quarterly one.
 */
function isSimplePrice(
  { unit_amount, transform_quantity, recurring }: Stripe.Price,
  variant: Variant,
): boolean {
  if (unit_amount === null || transform_quantity) return false;
  if (!recurring) return !isRecurring(variant);
  return (
    isRecurring(variant) &&
    recurring.interval === variant.interval &&
    recurring.interval_count === 1
  );
}

/** What to show as a variant's price: its own `amount`, or else that of its price in Stripe. */
async function fetchDisplayPrice(
  scope: Scope,
  creator: Creator,
  product: Product,
  variant: Variant,
): Promise<DisplayPrice> {
  const { amount, currency, stripePriceId } = variant;
  if (amount !== null) return { amount, currency };
  const stripe = stripeClientOf(creator);
  if (!stripe || !stripePriceId) return UNKNOWN_PRICE;

  const task = {
    id: `price-${variant.id}`,
    action: `show the price of ${product.name} ${variant.name}`,
  };
  // The cache key includes the secret key, so a new one starts afresh and creators share nothing.
  const pending = fetchCachedPrice(`${creator.sealedStripeSecretKey} ${stripePriceId}`, () =>
    callStripe(scope, task, () => stripe.prices.retrieve(stripePriceId)),
  );
  const price = await withTimeout(pending, timeouts.stripePrice);
  if (!price || !isSimplePrice(price, variant)) return UNKNOWN_PRICE;
  return { amount: price.unit_amount, currency: price.currency };
}

const storefrontProductView = productRecord.pick({
  slug: true,
  name: true,
  description: true,
  homepageUrl: true,
});

const storefrontVariantView = variantView
  .pick({
    id: true,
    name: true,
    features: true,
    activationLimit: true,
    licenseType: true,
    interval: true,
    recurring: true,
    expiryEnds: true,
    amount: true,
    currency: true,
  })
  .extend({ maxQuantity: z.int() });

export const getStorefront = publicOperation({
  summary: "Get what a product's buy page shows: its priced variants, and any trial",
  limit: "storefront",
  readOnly: true,
  startsEarly: true,
  input: { productSlug },
  output: {
    product: storefrontProductView,
    variants: z.array(storefrontVariantView),
    /** Null if there is no trial. */
    trialDays: z.int().nullable(),
    /** False until the creator has given a Stripe secret key. */
    canBuy: z.boolean(),
    portalUrl: z.string(),
    brand: brandView,
  },
  async run(input, { settings, admitted }) {
    const { scope, product } = await loadProductBySlug(input.productSlug);
    requireOnSale(product);
    const creator = await scope.loadSettings();
    // A caller who is over the limit must not reach Stripe.
    await admitted;
    const variants = liveVariants(product)
      .filter(({ amount, stripePriceId }) => amount !== null || stripePriceId !== null)
      .map(async (variant) =>
        storefrontVariantView.parse({
          ...presentVariant(product, variant),
          ...(await fetchDisplayPrice(scope, creator, product, variant)),
          maxQuantity: maxQuantityOf(variant),
        }),
      );
    return {
      product: storefrontProductView.parse(product),
      variants: await Promise.all(variants),
      trialDays: product.trialEnabled && product.trialDays > 0 ? product.trialDays : null,
      canBuy: creator.sealedStripeSecretKey !== null,
      portalUrl: portalUrlOf(settings, scope.creatorId),
      brand: presentBrand(scope.creatorId, creator),
    };
  },
});
