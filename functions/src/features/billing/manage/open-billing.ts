import type Stripe from "stripe";
import type { Scope } from "../../../core/auth/scope";
import { isPerson } from "../../../core/crypto/person";
import { loadAll } from "../../../core/db/reads";
import type { License } from "../../../core/records/license";
import { ApiError, codeOf } from "../../../shared/errors";
import { taxCodeOf } from "../checkout/session-params";
import { askStripe } from "../stripe/ask";
import { isRefusal, reasonOf, rethrowFromStripe, stripeOf } from "../stripe/client";
import { clearProblem } from "../stripe/problems";
import { plansFor } from "./plans";
import { configurationFor, type PlanChoice } from "./portal-configuration";

interface Visit {
  license: License;
  returnUrl: string;
  changePlan?: boolean;
}

export interface Door {
  url: string;
  /** The URL is Stripe's sign-in page, which emails a link to whoever pays. */
  needsSignIn: boolean;
}

const FINDING = { id: "billing-customer", doing: "look up a customer for the billing portal" };
const OPENING = { id: "billing-portal", doing: "open the billing portal for a customer" };

/** Undefined if Stripe has none: it was deleted, or was a test before the seller went live. */
async function customerOf(stripe: Stripe, license: License): Promise<Stripe.Customer | undefined> {
  const { stripeCustomerId, subscription } = license;
  try {
    const link =
      stripeCustomerId ??
      (subscription && (await stripe.subscriptions.retrieve(subscription.id)).customer);
    if (!link) return undefined;
    const id = typeof link === "string" ? link : link.id;
    const customer = await stripe.customers.retrieve(id, { expand: ["subscriptions"] });
    return customer.deleted ? undefined : customer;
  } catch (error) {
    if (codeOf(error) === "resource_missing") return undefined;
    throw error;
  }
}

/**
 * The portal shows all of a customer's cards, invoices and subscriptions. A licence's holder need
 * not be that customer: it can be handed on, and anyone with its key can pay for its renewal.
 */
async function isPayer(scope: Scope, license: License, payer: Stripe.Customer): Promise<boolean> {
  if (payer.email) return isPerson(payer.email, license.person);
  const paidFor = await loadAll(scope.licenses.where("stripeCustomerId", "==", payer.id));
  return paidFor.every(
    ({ email, person }) => person === license.person || isPerson(email, license.person),
  );
}

async function sessionUrl(
  stripe: Stripe,
  { license, returnUrl, changePlan }: Visit,
  customer: Stripe.Customer,
  choice?: PlanChoice,
): Promise<string> {
  const params: Stripe.BillingPortal.SessionCreateParams = {
    customer: customer.id,
    configuration: (await configurationFor(stripe, choice)).id,
    return_url: returnUrl,
  };
  if (changePlan && license.subscription) {
    params.flow_data = {
      type: "subscription_update",
      subscription_update: { subscription: license.subscription.id },
      after_completion: { type: "redirect", redirect: { return_url: returnUrl } },
    };
  }
  return (await stripe.billingPortal.sessions.create(params)).url;
}

/** Undefined where the portal is better opened without plan changes. */
async function urlWithPlans(
  scope: Scope,
  stripe: Stripe,
  visit: Visit,
  customer: Stripe.Customer,
): Promise<string | undefined> {
  const { license, changePlan } = visit;
  const product = await scope.loadProduct(license.productId);
  const plans = plansFor(license, product, Date.now());
  if (changePlan && plans.length === 0) {
    throw new ApiError("not_for_sale", "This licence has no other plan to change to.");
  }
  // The whole portal would offer these plans for the customer's other subscriptions too.
  const hasOthers = customer.subscriptions?.data.some(({ id }) => id !== license.subscription?.id);
  if (plans.length === 0 || (hasOthers && !changePlan)) return undefined;

  const choice = { plans, taxCode: taxCodeOf(await scope.loadSettings()) };
  const task = {
    id: `plans-${product.id}`,
    doing: `offer the plans of ${product.name} in the billing portal`,
    // This one subscription cannot be changed, as when it has several items.
    isExpected: (error: unknown) => isRefusal(error) && /^flow_data/.test(error.param ?? ""),
  };
  try {
    return await askStripe(scope, task, () => sessionUrl(stripe, visit, customer, choice));
  } catch (error) {
    // A fault in the plans must not keep anyone from paying or cancelling.
    if (changePlan || !reasonOf(error)) throw error;
    return undefined;
  }
}

async function doorFor(scope: Scope, stripe: Stripe, visit: Visit): Promise<Door> {
  const open = <T>(call: () => Promise<T>): Promise<T> => askStripe(scope, OPENING, call);

  const customer = await askStripe(scope, FINDING, () => customerOf(stripe, visit.license));
  if (!customer)
    throw new ApiError("no_billing", "Stripe has no billing details for this licence.");
  if (!(await isPayer(scope, visit.license, customer))) {
    const { url } = (await open(() => configurationFor(stripe))).login_page;
    if (url) return { url, needsSignIn: true };
    throw new ApiError("forbidden", "This licence is paid for from another email address.");
  }
  const withPlans = await urlWithPlans(scope, stripe, visit, customer);
  if (withPlans) await clearProblem(scope, OPENING.id);
  const url = withPlans ?? (await open(() => sessionUrl(stripe, visit, customer)));
  return { url, needsSignIn: false };
}

/** A way into Stripe's billing portal for a licence's holder. */
export async function openBilling(scope: Scope, visit: Visit): Promise<Door> {
  const stripe = stripeOf(await scope.loadSettings());
  if (!stripe) throw new ApiError("stripe_not_configured", "The seller has not connected Stripe.");
  return doorFor(scope, stripe, visit).catch(rethrowFromStripe);
}
