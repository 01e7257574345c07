import { LRUCache } from "lru-cache";
import type Stripe from "stripe";
import type { Scope } from "../../../core/auth/scope";
import { isRecurring, type Product, type Variant } from "../../../core/records/product";
import type { Creator } from "../../../core/records/settings";
import { timeouts, withTimeout } from "../../../core/timeouts";
import { DAY, MINUTE } from "../../../shared/time";
import { askStripe } from "../stripe/ask";
import { stripeOf } from "../stripe/client";
import { orUnanswered } from "./unanswered";

type Price = Pick<Variant, "amount" | "currency">;

const UNKNOWN: Price = { amount: null, currency: null };

/** A price's amount never changes in Stripe. Views that arrive together share one question. */
const answers = new LRUCache<string, Promise<Stripe.Price | undefined>>({ max: 2000, ttl: DAY });

function remembered(
  name: string,
  ask: () => Promise<Stripe.Price>,
): Promise<Stripe.Price | undefined> {
  const known = answers.get(name);
  if (known) return known;
  const answer = orUnanswered(ask()).then((price) => {
    if (price) answers.set(name, Promise.resolve(price));
    return price;
  });
  // Unless Stripe gives the price, it is asked again in a minute.
  answers.set(name, answer, { ttl: MINUTE });
  return answer;
}

/** Whether "this much for each, every interval" is true of it, as it is not of tiers or quarters. */
function isPlain(
  { unit_amount, transform_quantity, recurring }: Stripe.Price,
  of: Variant,
): boolean {
  if (unit_amount === null || transform_quantity) return false;
  if (!recurring) return !isRecurring(of);
  return isRecurring(of) && recurring.interval === of.interval && recurring.interval_count === 1;
}

/** What to show as a variant's price: its own `amount`, or else that of its price in Stripe. */
export async function shownPrice(
  scope: Scope,
  creator: Creator,
  product: Product,
  variant: Variant,
): Promise<Price> {
  const { amount, currency, stripePriceId } = variant;
  if (amount !== null) return { amount, currency };
  const stripe = stripeOf(creator);
  if (!stripe || !stripePriceId) return UNKNOWN;

  const task = {
    id: `price-${variant.id}`,
    doing: `show the price of ${product.name} ${variant.name}`,
  };
  // With the key in the name, a new key is asked afresh and no creator sees another's answer.
  const answer = remembered(`${creator.sealedStripeSecretKey} ${stripePriceId}`, () =>
    askStripe(scope, task, () => stripe.prices.retrieve(stripePriceId)),
  );
  const price = await withTimeout(answer, timeouts.stripePrice);
  if (!price || !isPlain(price, variant)) return UNKNOWN;
  return { amount: price.unit_amount, currency: price.currency };
}
