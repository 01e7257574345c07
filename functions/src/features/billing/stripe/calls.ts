import Stripe from "stripe";
import type { Scope } from "../../../core/auth/scope";
import { ApiError, TRY_AGAIN } from "../../../shared/errors";
import { refusalReasonOf, stripeClientOf } from "./client";
import { clearStripeProblem, recordStripeProblem } from "./problems";

export interface StripeTask {
  /** Names its problem, so that only the same task's success clears it. Letters, digits, - and _. */
  id: string;
  /** Follows "Stripe refused to", as in "open a checkout for Gallery Pro". */
  doing: string;
  /** A refusal that is nothing for the creator to mend, such as a buyer's bad address. */
  isExpected?(error: unknown): boolean;
}

/**
 * Calls Stripe for a caller who must not see its words, and keeps any refusal for the creator to read.
 * Stripe's own error is thrown: pass it on with `rethrowFromStripe`.
 */
export async function callStripe<T>(
  scope: Scope,
  task: StripeTask,
  call: () => Promise<T>,
): Promise<T> {
  try {
    const result = await call();
    await clearStripeProblem(scope, task.id);
    return result;
  } catch (error) {
    const reason = refusalReasonOf(error);
    if (reason && !task.isExpected?.(error)) {
      const isOfKey =
        error instanceof Stripe.errors.StripeAuthenticationError ||
        error instanceof Stripe.errors.StripePermissionError;
      const remedy = isOfKey ? " Mend the secret key or its permissions." : "";
      const message = `Stripe refused to ${task.doing}: ${reason}${remedy}`;
      await recordStripeProblem(scope, task.id, message, isOfKey ? "stripeSecretKey" : null);
    }
    throw error;
  }
}

/** For a question that a buyer can do without: undefined if Stripe refuses it, or is out of reach. */
export async function ignoreStripeError<T>(question: Promise<T>): Promise<T | undefined> {
  try {
    return await question;
  } catch (error) {
    if (error instanceof Stripe.errors.StripeError) return undefined;
    throw error;
  }
}

// A change in Stripe and one in the database cannot be one commit. So every failure here says which
// of them was made, in a sentence that the caller supplies.

export async function requireStripe(scope: Scope, undone: string): Promise<Stripe> {
  const stripe = stripeClientOf(await scope.loadSettings());
  if (stripe) return stripe;
  const message = `This needs a Stripe secret key, and the settings have none. ${undone}`;
  throw new ApiError("stripe_not_configured", message);
}

/** Whether Stripe surely did nothing. A 409 says that the same request is still being worked on. */
export function isDefiniteRefusal(error: unknown): boolean {
  return (
    error instanceof Stripe.errors.StripeError &&
    error.statusCode !== 409 &&
    refusalReasonOf(error) !== undefined
  );
}

interface FailureWording {
  /** Follows "Stripe refused to". */
  doing: string;
  ifRefused: string;
  ifSilent: string;
}

/** Staff may read Stripe's own reason. */
export function toStaffError(
  error: unknown,
  { doing, ifRefused, ifSilent }: FailureWording,
): unknown {
  if (!(error instanceof Stripe.errors.StripeError)) return error;
  if (!isDefiniteRefusal(error)) {
    const message = `Stripe did not answer when asked to ${doing}. ${ifSilent}`;
    return new ApiError("service_unavailable", message, TRY_AGAIN);
  }
  const reason = refusalReasonOf(error)?.replace(/\.?$/, ".");
  return new ApiError("stripe_error", `Stripe refused to ${doing}: ${reason} ${ifRefused}`);
}

/** Runs what follows a change in Stripe. `done` says what that change was. */
export async function afterStripeChange<T>(done: string, work: () => Promise<T>): Promise<T> {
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
