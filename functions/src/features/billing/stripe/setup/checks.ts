// The checks behind `getStripeSetup`: one for each step towards a creator's first sale.
import Stripe from "stripe";
import { z } from "zod";
import { Scope } from "../../../../core/auth/scope";
import { dataDir } from "../../../../core/config";
import { loadCount } from "../../../../core/db/reads";
import { testPaymentsIn } from "../../../../core/records/legacy";
import {
  isRecurring,
  liveVariants,
  type Product,
  type Variant,
} from "../../../../core/records/product";
import type { Creator, Deployment, StripeMode } from "../../../../core/records/settings";
import { parseUrl } from "../../../../shared/url";
import { isLive, stripeModeOf } from "../../../settings/stripe-secrets";
import { refusalReasonOf } from "../client";
import { isComplete, isEnabled, missingEvents, type OwnEndpoints } from "./endpoints";

export const setupStepView = z.object({
  /** `unchecked`: it may be done, but Stripe would not say. */
  status: z.enum(["done", "missing", "unchecked"]),
  detail: z.string(),
});

type SetupStep = z.infer<typeof setupStepView>;

const done = (detail: string): SetupStep => ({ status: "done", detail });
const missing = (detail: string): SetupStep => ({ status: "missing", detail });
const unchecked = (detail: string): SetupStep => ({ status: "unchecked", detail });

type StripeFailure = Stripe.errors.StripeError;

/**
 * A `catch` handler that returns Stripe's error, for a check that reports it. Any other is thrown.
 */
export function asFailure(error: unknown): StripeFailure {
  if (isFailure(error)) return error;
  throw error;
}

function isFailure(value: unknown): value is StripeFailure {
  return value instanceof Stripe.errors.StripeError;
}

function describeFailure(failure: StripeFailure): string {
  return refusalReasonOf(failure) ?? "Stripe is not answering.";
}

/**
 * The result of fetching the endpoints, which also tests the secret key. Undefined without a key.
 */
type EndpointLookup = OwnEndpoints | StripeFailure | undefined;

/** Whether only this machine can reach the URL, so that Stripe's CLI must forward the events. */
export function isLoopback(url: string): boolean {
  return /^((.+\.)?localhost|127\.[\d.]+|\[::1\])$/.test(parseUrl(url)?.hostname ?? "");
}

export function checkSecretKey(creator: Creator, lookup: EndpointLookup): SetupStep {
  if (!lookup) return missing("No secret key is saved. Start with one from Stripe's test mode.");
  if (lookup instanceof Stripe.errors.StripeAuthenticationError) {
    return missing(`Stripe refuses the saved key: ${describeFailure(lookup)}`);
  }
  if (stripeModeOf(creator) === "test" && creator.hasSoldLive) {
    return missing(
      "You have sold in live mode, but the saved key is a test key. Until you save a live one, nobody can pay, and a test card can buy a licence.",
    );
  }
  // A restricted key that may not read endpoints has still been recognised.
  if (isFailure(lookup) && !(lookup instanceof Stripe.errors.StripePermissionError)) {
    return unchecked(`A key is saved, but could not be checked: ${describeFailure(lookup)}`);
  }
  return done(`Stripe accepts your ${stripeModeOf(creator)} key.`);
}

export function checkEndpoint(creator: Creator, lookup: EndpointLookup, url: string): SetupStep {
  if (creator.sealedStripeWebhookSecret === null) {
    return missing("No signing secret is saved, so a payment would issue no licence.");
  }
  const matching = lookup && !isFailure(lookup) ? lookup.matching : [];
  if (matching.length === 0 && isLoopback(url)) {
    return done("A signing secret is saved. Events arrive while Stripe's CLI forwards them.");
  }
  if (!lookup || isFailure(lookup)) {
    const why = lookup ? describeFailure(lookup) : "That takes a secret key.";
    return unchecked(`A signing secret is saved, but its endpoint could not be checked. ${why}`);
  }

  const mode = `Stripe's ${stripeModeOf(creator)} mode`;
  const enabled = matching.find(isEnabled);
  if (matching.some(isComplete)) return done(`In ${mode}, the endpoint has every event.`);
  if (enabled) return missing(`The endpoint lacks ${missingEvents(enabled).join(", ")}.`);
  if (matching.length > 0) return missing("The endpoint is switched off in Stripe.");
  return missing(
    `The saved signing secret belongs to no endpoint in ${mode}, so a payment would issue no licence.`,
  );
}

/**
 * How many prices are checked. They are fetched at once, and test mode takes 25 requests a second.
 */
const MAX_PRICES_CHECKED = 20;

export function pricedVariants(product: Product): Variant[] {
  return liveVariants(product).filter(
    ({ stripePriceId, amount, currency }) =>
      stripePriceId !== null || (amount !== null && currency !== null),
  );
}

function describeInterval(interval: string | undefined, count = 1): string {
  if (!interval) return "once";
  if (interval === "month" && count === 12) return "every year";
  return count === 1 ? `every ${interval}` : `every ${count} ${interval}s`;
}

/** Why a price in Stripe cannot sell a variant. Undefined if it can. */
function priceFaultOf({ active, recurring }: Stripe.Price, variant: Variant): string | undefined {
  if (!active) return "is archived in Stripe";
  const charged = describeInterval(recurring?.interval, recurring?.interval_count);
  const sold = describeInterval(isRecurring(variant) ? variant.interval : undefined);
  return charged === sold ? undefined : `is charged ${charged}, but the variant is paid ${sold}`;
}

interface PricedVariant {
  name: string;
  variant: Variant;
  priceId: string;
}

/** Fetches a price, and says what is wrong with it. Undefined if it is fit to sell. */
async function checkPrice(
  stripe: Stripe,
  mode: StripeMode,
  priced: PricedVariant,
): Promise<SetupStep | undefined> {
  const subject = `The price ${priced.priceId} of ${priced.name}`;
  const price = await stripe.prices.retrieve(priced.priceId).catch(asFailure);
  if (!isFailure(price)) {
    const fault = priceFaultOf(price, priced.variant);
    return fault ? missing(`${subject} ${fault}.`) : undefined;
  }
  return price.code === "resource_missing"
    ? missing(`${subject} does not exist in Stripe's ${mode} mode.`)
    : unchecked(`Price ids could not be checked: ${describeFailure(price)}`);
}

export async function checkPrices(
  products: Product[],
  stripe: Stripe | undefined,
  mode: StripeMode | null,
): Promise<SetupStep> {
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

  const inStripe = all.filter((each): each is PricedVariant => each.priceId !== null);
  const results = await Promise.all(
    inStripe.slice(0, MAX_PRICES_CHECKED).map((each) => checkPrice(stripe, mode, each)),
  );
  const faults = results.flatMap((step) => (step?.status === "missing" ? [step.detail] : []));
  if (faults.length > 0) {
    return missing(`${faults.join(" ")} Give the variant another price id, or an amount instead.`);
  }
  return (
    results.find((step) => step !== undefined) ??
    (inStripe.length > MAX_PRICES_CHECKED
      ? unchecked(`${summary} Only the first ${MAX_PRICES_CHECKED} price ids were checked.`)
      : done(summary))
  );
}

export function checkMailServer({ sealedSmtpUrl }: Deployment): SetupStep {
  if (sealedSmtpUrl) return done("A mail server is set, so buyers are emailed their keys.");
  const meanwhile = dataDir() ? "are written to files" : "wait in the queue";
  return missing(`No mail server is set, so emails with buyers' keys ${meanwhile}.`);
}

export async function loadFirstPurchaseStep(scope: Scope, creator: Creator): Promise<SetupStep> {
  const tests = await loadCount(testPaymentsIn(scope.payments));
  const hasLive = (await loadCount(scope.payments.limit(tests + 1))) > tests;
  if (hasLive) return done("A live payment has issued a licence.");
  if (isLive(creator)) return missing("No live payment has arrived yet.");
  return tests > 0
    ? done("A test payment has issued a licence.")
    : missing("No payment has arrived yet.");
}
