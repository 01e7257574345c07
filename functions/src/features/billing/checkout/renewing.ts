import type Stripe from "stripe";
import type { Scope } from "../../../core/auth/scope";
import { isPerson } from "../../../core/crypto/person";
import type { License } from "../../../core/records/license";
import type { Variant } from "../../../core/records/product";
import { ApiError, codeOf } from "../../../shared/errors";
import { refusalError } from "../../activations/verdict";
import { isBarredBySubscription, whyBarred, whyNotRenew } from "../ledger/renewal";
import { askStripe } from "../stripe/ask";
import { takeObject } from "../stripe/take-event";
import { orUnanswered } from "./unanswered";

/** A missed event must not bar a licence for ever, so Stripe has the last word on its subscription. */
async function upToDate(scope: Scope, stripe: Stripe, license: License): Promise<License> {
  const { subscription } = license;
  if (!subscription) return license;
  const task = {
    id: "subscription-before-checkout",
    doing: `show the subscription of licence ${license.id}, whose holder wants to pay`,
    isExpected: (error: unknown) => license.isTest && codeOf(error) === "resource_missing",
  };
  const told = await orUnanswered(
    askStripe(scope, task, () => stripe.subscriptions.retrieve(subscription.id)),
  );
  if (!told) return license;
  await takeObject(scope, "customer.subscription.updated", told);
  return scope.loadLicense({ licenseId: license.id });
}

/** Nobody should pay and be no better off, or be billed twice for one licence. */
export async function requireRenewable(
  scope: Scope,
  stripe: Stripe | undefined,
  wish: { license: License; variant: Variant; portalUrl: string },
): Promise<void> {
  const { license: stored, variant, portalUrl } = wish;
  const barred = whyBarred(stored, Date.now());
  if (barred) throw refusalError(`license_${barred}`);

  const isInDoubt = stripe && isBarredBySubscription(stored, variant, Date.now());
  const license = isInDoubt ? await upToDate(scope, stripe, stored) : stored;
  const now = Date.now();
  const reason = whyNotRenew(license, variant, now);
  if (!reason) return;
  const remedy = isBarredBySubscription(license, variant, now)
    ? ` Manage its billing at ${portalUrl}`
    : "";
  throw new ApiError("nothing_to_renew", reason + remedy);
}

/**
 * The licence's customer in Stripe, if that is its holder. Checkout offers a customer's saved card,
 * and the licence may have changed hands, or been paid for by someone else.
 */
export async function ownCustomerId(stripe: Stripe, license: License): Promise<string | undefined> {
  if (!license.stripeCustomerId) return undefined;
  const customer = await orUnanswered(stripe.customers.retrieve(license.stripeCustomerId));
  if (!customer || customer.deleted || !customer.email) return undefined;
  return isPerson(customer.email, license.person) ? customer.id : undefined;
}
