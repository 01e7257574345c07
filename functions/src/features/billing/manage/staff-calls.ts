import Stripe from "stripe";
import type { Scope } from "../../../core/auth/scope";
import { ApiError, TRY_AGAIN } from "../../../shared/errors";
import { reasonOf, stripeOf } from "../stripe/client";

// A change in Stripe and one in the database cannot be one commit. So every failure here says which
// of them was made, in a sentence that the caller supplies.

export async function requireStripe(scope: Scope, undone: string): Promise<Stripe> {
  const stripe = stripeOf(await scope.loadSettings());
  if (stripe) return stripe;
  const message = `This needs a Stripe secret key, and the settings have none. ${undone}`;
  throw new ApiError("stripe_not_configured", message);
}

/** Whether Stripe surely did nothing. A 409 says that the same request is still being worked on. */
export function wasRefused(error: unknown): boolean {
  return (
    error instanceof Stripe.errors.StripeError &&
    error.statusCode !== 409 &&
    reasonOf(error) !== undefined
  );
}

interface Outcomes {
  /** Follows "Stripe refused to". */
  doing: string;
  ifRefused: string;
  ifSilent: string;
}

/** Staff may read Stripe's own reason. */
export function failureOf(error: unknown, { doing, ifRefused, ifSilent }: Outcomes): unknown {
  if (!(error instanceof Stripe.errors.StripeError)) return error;
  if (!wasRefused(error)) {
    const message = `Stripe did not answer when asked to ${doing}. ${ifSilent}`;
    return new ApiError("service_unavailable", message, TRY_AGAIN);
  }
  const reason = reasonOf(error)?.replace(/\.?$/, ".");
  return new ApiError("stripe_error", `Stripe refused to ${doing}: ${reason} ${ifRefused}`);
}

/** Runs what follows a change in Stripe. `done` says what that change was. */
export async function afterStripe<T>(done: string, work: () => Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (error) {
    if (!(error instanceof ApiError)) throw error;
    const isPassing = error.code === "service_unavailable";
    const rest = isPassing
      ? "The rest was not done: send this again to finish it."
      : `The rest failed: ${error.message}`;
    throw new ApiError(error.code, `${done} ${rest}`, error.headers, { cause: error });
  }
}
