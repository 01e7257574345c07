import Stripe from "stripe";
import type { Creator } from "../../../../core/records/settings";
import { parseUrl } from "../../../../shared/url";
import { type Endpoints, isComplete, isEnabled, missingEvents } from "./endpoints";
import { modeOf } from "./mode";
import {
  done,
  isFailure,
  missing,
  type Step,
  type StripeFailure,
  unchecked,
  whyUnanswered,
} from "./step";

/** What came of asking Stripe for the endpoints. Undefined without a secret key. */
type Answer = Endpoints | StripeFailure | undefined;

/** Whether only this machine can reach the URL, so that Stripe's CLI must forward the events. */
export function isLoopback(url: string): boolean {
  return /^((.+\.)?localhost|127\.[\d.]+|\[::1\])$/.test(parseUrl(url)?.hostname ?? "");
}

export function keyStep(creator: Creator, answer: Answer): Step {
  if (!answer) return missing("No secret key is saved. Start with one from Stripe's test mode.");
  if (answer instanceof Stripe.errors.StripeAuthenticationError) {
    return missing(`Stripe refuses the saved key: ${whyUnanswered(answer)}`);
  }
  if (modeOf(creator) === "test" && creator.hasSoldLive) {
    return missing(
      "You have sold in live mode, but the saved key is a test key. Until you save a live one, nobody can pay, and a test card can buy a licence.",
    );
  }
  // A restricted key that may not read endpoints has still been recognised.
  if (isFailure(answer) && !(answer instanceof Stripe.errors.StripePermissionError)) {
    return unchecked(`A key is saved, but could not be checked: ${whyUnanswered(answer)}`);
  }
  return done(`Stripe accepts your ${modeOf(creator)} key.`);
}

export function endpointStep(creator: Creator, answer: Answer, url: string): Step {
  if (creator.sealedStripeWebhookSecret === null) {
    return missing("No signing secret is saved, so a payment would issue no licence.");
  }
  const held = answer && !isFailure(answer) ? answer.held : [];
  if (held.length === 0 && isLoopback(url)) {
    return done("A signing secret is saved. Events arrive while Stripe's CLI forwards them.");
  }
  if (!answer || isFailure(answer)) {
    const why = answer ? whyUnanswered(answer) : "That takes a secret key.";
    return unchecked(`A signing secret is saved, but its endpoint could not be checked. ${why}`);
  }

  const mode = `Stripe's ${modeOf(creator)} mode`;
  const enabled = held.find(isEnabled);
  if (held.some(isComplete)) return done(`In ${mode}, the endpoint has every event.`);
  if (enabled) return missing(`The endpoint lacks ${missingEvents(enabled).join(", ")}.`);
  if (held.length > 0) return missing("The endpoint is switched off in Stripe.");
  return missing(
    `The saved signing secret belongs to no endpoint in ${mode}, so a payment would issue no licence.`,
  );
}
