import { personOf } from "../../../core/crypto/person";
import { takeToken } from "../../../core/rate-limit/limiter";
import { limitsOf } from "../../../core/rate-limit/limits";
import { licenseRef } from "../../../core/request/fields";
import { operation } from "../../../core/request/operation";
import { emailReport } from "../../email/status";
import { sendSignInLink } from "../portal/sign-in-link";
import { addressOn } from "./customer-address";

export const sendPortalLink = operation({
  summary: "Email a licence's holder a sign-in link for the portal",
  access: "write",
  input: licenseRef,
  output: emailReport.shape,
  async run(ref, { scope, settings }) {
    const license = await scope.loadLicense(ref);
    const to = addressOn(license);
    // A bucket of its own, as any stranger can empty the one that the portal's form draws on.
    const recipient = `${scope.creatorId} ${personOf(to)} by staff`;
    await takeToken("portalRecipient", recipient, limitsOf(settings).portalRecipient);
    return sendSignInLink(scope, settings, license, to);
  },
});
