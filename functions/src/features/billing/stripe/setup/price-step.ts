import type Stripe from "stripe";
import {
  isRecurring,
  liveVariants,
  type Product,
  type Variant,
} from "../../../../core/records/product";
import type { StripeMode } from "../../../../core/records/settings";
import { asFailure, done, isFailure, missing, type Step, unchecked, whyUnanswered } from "./step";

/** They are asked for at once, and Stripe's test mode takes 25 requests a second. */
const MAX_PRICES_CHECKED = 20;

export function pricedVariants(product: Product): Variant[] {
  return liveVariants(product).filter(
    ({ stripePriceId, amount, currency }) =>
      stripePriceId !== null || (amount !== null && currency !== null),
  );
}

function termOf(interval: string | undefined, count = 1): string {
  if (!interval) return "once";
  if (interval === "month" && count === 12) return "every year";
  return count === 1 ? `every ${interval}` : `every ${count} ${interval}s`;
}

function faultOf({ active, recurring }: Stripe.Price, variant: Variant): string | undefined {
  if (!active) return "is archived in Stripe";
  const charged = termOf(recurring?.interval, recurring?.interval_count);
  const sold = termOf(isRecurring(variant) ? variant.interval : undefined);
  return charged === sold ? undefined : `is charged ${charged}, but the variant is paid ${sold}`;
}

interface Priced {
  name: string;
  variant: Variant;
  priceId: string;
}

/** Undefined if the price is fit to sell. */
async function check(stripe: Stripe, mode: StripeMode, priced: Priced): Promise<Step | undefined> {
  const subject = `The price ${priced.priceId} of ${priced.name}`;
  const price = await stripe.prices.retrieve(priced.priceId).catch(asFailure);
  if (!isFailure(price)) {
    const fault = faultOf(price, priced.variant);
    return fault ? missing(`${subject} ${fault}.`) : undefined;
  }
  return price.code === "resource_missing"
    ? missing(`${subject} does not exist in Stripe's ${mode} mode.`)
    : unchecked(`Price ids could not be checked: ${whyUnanswered(price)}`);
}

export async function priceStep(
  products: Product[],
  stripe: Stripe | undefined,
  mode: StripeMode | null,
): Promise<Step> {
  const all = products.flatMap((product) =>
    pricedVariants(product).map((variant) => ({
      name: `${product.name} (${variant.name})`,
      variant,
      priceId: variant.stripePriceId,
    })),
  );
  if (all.length === 0) return missing("No active product has a variant with a price.");
  const summary = `Variants with a price: ${all.length}.`;
  if (!stripe || !mode) return done(summary);

  const inStripe = all.filter((each): each is Priced => each.priceId !== null);
  const findings = await Promise.all(
    inStripe.slice(0, MAX_PRICES_CHECKED).map((each) => check(stripe, mode, each)),
  );
  const faults = findings.flatMap((step) => (step?.status === "missing" ? [step.detail] : []));
  if (faults.length > 0) {
    return missing(`${faults.join(" ")} Give the variant another price id, or an amount instead.`);
  }
  return (
    findings.find((step) => step !== undefined) ??
    (inStripe.length > MAX_PRICES_CHECKED
      ? unchecked(`${summary} Only the first ${MAX_PRICES_CHECKED} price ids were checked.`)
      : done(summary))
  );
}
