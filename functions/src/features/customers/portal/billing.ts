// The portal's operations that send a customer to Stripe.
import { z } from "zod";
import { portalUrlOf } from "../../../core/deployment";
import { requireVariant } from "../../../core/records/product";
import { flag, id, variantRef } from "../../../core/request/fields";
import { customerOperation } from "../../../core/request/operation";
import { startCheckout } from "../../billing/checkout/start-checkout";
import { openBillingPortal } from "../../billing/stripe/billing-portal";
import { auditSubject } from "../../licenses/store";

export const portalRenew = customerOperation({
  summary: "Start a Stripe checkout that renews the customer's licence, or buys one after a trial",
  input: { licenseId: id, variant: variantRef },
  output: { url: z.string() },
  async run({ licenseId, variant: ref }, { scope, settings }) {
    const license = await scope.loadLicense({ licenseId });
    const product = await scope.loadProduct(license.productId);
    const request = {
      product,
      variant: requireVariant(product, ref),
      // A trial is not converted, as anyone could have asked for it in this name, and kept its key.
      license: license.isTrial ? undefined : license,
      email: license.email ?? undefined,
      isSignedIn: true,
    };
    return { url: await startCheckout(scope, settings, request) };
  },
});

export const portalBilling = customerOperation({
  summary: "Open Stripe's billing portal, for the card, invoices, plan and cancellation",
  input: { licenseId: id, changePlan: flag.optional().describe("Go straight to the plans") },
  output: {
    url: z.string(),
    needsSignIn: z.boolean().describe("Another address pays, so this is Stripe's sign-in page"),
  },
  async run({ licenseId, changePlan }, { scope, settings }) {
    const license = await scope.loadLicense({ licenseId });
    const returnUrl = portalUrlOf(settings, scope.creatorId);
    const link = await openBillingPortal(scope, { license, returnUrl, changePlan });
    if (!link.needsSignIn) {
      await scope.change(async ({ audit }) => audit("billing.opened", auditSubject(license)));
    }
    return link;
  },
});
