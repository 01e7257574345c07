import { z } from "zod";
import { portalUrlOf } from "../../../core/deployment";
import { flag, id } from "../../../core/request/fields";
import { customerOperation } from "../../../core/request/operation";
import { openBillingPortal } from "../../billing/stripe/billing-portal";
import { auditSubject } from "../../licenses/store";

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
