import Stripe from "stripe";
import { stripeApiBase } from "../../../core/config";
import { unseal } from "../../../core/crypto/secrets";
import type { Creator } from "../../../core/records/settings";
import { timeouts } from "../../../core/timeouts";
import { ApiError, unavailable } from "../../../shared/errors";

function apiHostConfig(): Stripe.StripeConfig {
  const base = stripeApiBase();
  if (!base) return {};
  const { hostname, port, protocol } = new URL(base);
  const isPlain = protocol === "http:";
  return {
    host: hostname,
    port: port || (isPlain ? 80 : 443),
    protocol: isPlain ? "http" : "https",
  };
}

/** Undefined for a creator who has given no secret key. */
export function stripeClientOf({ sealedStripeSecretKey }: Creator): Stripe | undefined {
  if (sealedStripeSecretKey === null) return undefined;
  const options = {
    timeout: timeouts.stripe,
    maxNetworkRetries: 1,
    telemetry: false,
    ...apiHostConfig(),
  };
  return new Stripe(unseal(sealedStripeSecretKey), options);
}

export function isInvalidRequest(error: unknown): error is Stripe.errors.StripeInvalidRequestError {
  return error instanceof Stripe.errors.StripeInvalidRequestError;
}

/** Stripe's own messages can quote a key or a customer, so only its codes are passed on. */
export function rethrowFromStripe(error: unknown): never {
  if (!(error instanceof Stripe.errors.StripeError)) throw error;
  const { statusCode = 503, code, type, param } = error;
  if (statusCode >= 500 || statusCode === 429) throw unavailable("Stripe");
  const cause = [code ?? type, param].filter(Boolean).join(", ");
  throw new ApiError("stripe_error", `Stripe refused the request (${cause}).`);
}

/** Why Stripe refused, in its own words less any key or address: for the creator's eyes. */
export function refusalReasonOf(error: unknown): string | undefined {
  if (!(error instanceof Stripe.errors.StripeError)) return undefined;
  const { statusCode = 503, message, code, type } = error;
  if (statusCode >= 500 || statusCode === 429) return undefined;
  return (message || (code ?? type))
    .slice(0, 1000)
    .replace(/\b[sr]k_[\w*]+|[^\s'"]+@[^\s'"]+/g, "[hidden]");
}
