import { unseal } from "../../../../core/crypto/secrets";
import type { Creator, StripeMode } from "../../../../core/records/settings";
import { modeOfKey } from "../../../settings/stripe-secrets";

/** The mode of Stripe that the secret key opens. Null without a key. */
export function modeOf({ sealedStripeSecretKey }: Creator): StripeMode | null {
  return sealedStripeSecretKey === null ? null : modeOfKey(unseal(sealedStripeSecretKey));
}

/** Whether the creator has started to take real money. */
export function isLive(creator: Creator): boolean {
  return creator.hasSoldLive || modeOf(creator) === "live";
}
