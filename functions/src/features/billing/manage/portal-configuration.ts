import type Stripe from "stripe";
import { sha256 } from "../../../core/crypto/secrets";
import { MINUTE } from "../../../shared/time";
import { offersOf, type Plan } from "./plans";

type Features = Stripe.BillingPortal.ConfigurationCreateParams.Features;

const FEATURES: Features = {
  customer_update: { enabled: true, allowed_updates: ["name", "email", "address", "tax_id"] },
  invoice_history: { enabled: true },
  payment_method_update: { enabled: true },
  // Until the period ends, the customer keeps what they paid for and can change their mind.
  subscription_cancel: { enabled: true, mode: "at_period_end" },
};

const PLAN_CHANGES: NonNullable<Features["subscription_update"]> = {
  enabled: true,
  default_allowed_updates: ["price", "quantity"],
  // An upgrade counts once it is paid, so it is billed at once.
  proration_behavior: "always_invoice",
  trial_update_behavior: "continue_trial",
};

export interface PlanChoice {
  plans: Plan[];
  taxCode: string;
}

/**
 * A portal configuration, with plan changes if there is a `choice`. It is marked with its terms, and
 * looked for in Stripe each time, so it follows a change of plans, account or mode with nothing stored.
 */
export async function configurationFor(
  stripe: Stripe,
  choice?: PlanChoice,
): Promise<Stripe.BillingPortal.Configuration> {
  const keywardTerms = sha256(JSON.stringify([FEATURES, PLAN_CHANGES, choice])).slice(0, 32);
  for await (const made of stripe.billingPortal.configurations.list({ active: true, limit: 100 })) {
    if (made.metadata?.keywardTerms === keywardTerms) return made;
  }

  const products = choice && (await offersOf(stripe, choice.plans, choice.taxCode));
  const params = {
    name: choice ? "Keyward, with plan changes" : "Keyward",
    features: { ...FEATURES, subscription_update: products && { ...PLAN_CHANGES, products } },
    login_page: { enabled: !choice },
    metadata: { keywardTerms },
  };
  // Customers who arrive together share one. A key that lasted would also repeat a refusal for a day.
  const idempotencyKey = `keyward-${sha256(JSON.stringify(params))}-${Math.floor(Date.now() / MINUTE)}`;
  return stripe.billingPortal.configurations.create(params, { idempotencyKey });
}
