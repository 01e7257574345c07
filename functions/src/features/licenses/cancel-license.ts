// This has its own file, as it may end a subscription and so imports the Stripe code.
import { licenseRef } from "../../core/request/fields";
import { operation } from "../../core/request/operation";
import {
  endedSubscriptions,
  endSubscriptionFields,
  endSubscriptionsThen,
} from "../billing/stripe/end-subscriptions";
import { licenseView } from "./present";
import { editLicense } from "./update-license";

export const cancelLicense = operation({
  summary: "Cancel a licence for good, and free its seats",
  access: "admin",
  input: { ...licenseRef, ...endSubscriptionFields },
  output: { license: licenseView, endedSubscriptions },
  async run({ licenseId, licenseKey, ...options }, { scope }) {
    const ref = { licenseId, licenseKey };
    const licenses = options.cancelSubscription ? [await scope.loadLicense(ref)] : [];
    const ending = { ...options, licenses, undone: "The licence was not cancelled." };
    return endSubscriptionsThen(scope, ending, () =>
      editLicense(scope, ref, { status: "cancelled" }),
    );
  },
});
