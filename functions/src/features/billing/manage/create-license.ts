import { requireAccess } from "../../../core/auth/caller";
import { operation } from "../../../core/operation";
import { linkFor, stripeSubscriptionId } from "./link-field";
import { create, created, newLicenseFields } from "../../licenses/create";

export const createLicense = operation({
  summary:
    "Issue a licence, and email its key unless `sendEmail` is false. The key is shown only here",
  access: "write",
  idempotent: true,
  startsEarly: true,
  input: { ...newLicenseFields.shape, stripeSubscriptionId },
  output: created.shape,
  async run({ stripeSubscriptionId, ...fields }, { scope, caller, admitted }) {
    if (fields.status === "cancelled") requireAccess(caller, "admin");
    // Linking asks Stripe.
    if (stripeSubscriptionId) await admitted;
    return create(scope, fields, await linkFor(scope, stripeSubscriptionId));
  },
});
