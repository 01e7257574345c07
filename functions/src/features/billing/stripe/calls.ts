// Two ways to report a failed call to Stripe.
//
// For a buyer, or an event: `callStripe` keeps Stripe's reason from the caller, and records it as a
// problem for the creator to read.
//
// For staff: `toStaffError` and `afterStripeChange` give the reason. A change in Stripe and one in
// the database cannot be one commit, so they also say which was made, in a sentence that the caller
// supplies.
import Stripe from "stripe";
import type { Scope } from "../../../core/auth/scope";
import { ApiError, TRY_AGAIN } from "../../../shared/errors";
import { isSecretKeyError, refusalReasonOf, stripeClientOf } from "./client";
import { clearStripeProblem, recordStripeProblem } from "./problems";

/** What a call to Stripe is for. */
interface StripeTask {
  /** The id of its problem, which only the same task's success clears. Letters, digits, - and _. */
  id: string;
  /** Follows "Stripe refused to", as in "open a checkout for Gallery Pro". */
  action: string;
  /** Whether a refusal is nothing for the creator to fix, such as a buyer's bad address. */
  isExpected?(error: unknown): boolean;
}

/**
 * Calls Stripe, and records a refusal as a problem, or clears that problem on success. It throws
 * Stripe's own error, which the caller must not see: pass it on with `rethrowFromStripe`.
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
      const blamesKey = isSecretKeyError(error);
      const remedy = blamesKey ? " Fix the secret key or its permissions." : "";
      const message = `Stripe refused to ${task.action}: ${reason}${remedy}`;
      await recordStripeProblem(scope, task.id, message, blamesKey ? "stripeSecretKey" : null);
    }
    throw error;
  }
}

/** For a call that a buyer can do without: undefined if Stripe refuses or is out of reach. */
export async function ignoreStripeError<T>(call: Promise<T>): Promise<T | undefined> {
  try {
    return await call;
  } catch (error) {
    if (error instanceof Stripe.errors.StripeError) return undefined;
    throw error;
  }
}

/** The creator's Stripe client. `undone` tells the caller what was not done for lack of one. */
export async function loadStripeClient(scope: Scope, undone: string): Promise<Stripe> {
  const stripe = stripeClientOf(await scope.loadSettings());
  if (stripe) return stripe;
  const message = `This needs a Stripe secret key, and the settings have none. ${undone}`;
  throw new ApiError("stripe_not_configured", message);
}

/** Whether Stripe certainly did nothing. A 409 means that it is still working on the request. */
export function isDefiniteRefusal(error: unknown): boolean {
  return (
    error instanceof Stripe.errors.StripeError &&
    error.statusCode !== 409 &&
    refusalReasonOf(error) !== undefined
  );
}

interface FailureWording {
  /** Follows "Stripe refused to". */
  action: string;
  /** What has and has not been done, if Stripe refused. */
  ifRefused: string;
  /** The same, if Stripe did not answer, and so may have done it. */
  ifNoReply: string;
}

/** Turns Stripe's error into one for staff, with its reason. Any other is returned as it is. */
export function toStaffError(
  error: unknown,
  { action, ifRefused, ifNoReply }: FailureWording,
): unknown {
  if (!(error instanceof Stripe.errors.StripeError)) return error;
  if (!isDefiniteRefusal(error)) {
    const message = `Stripe did not answer when asked to ${action}. ${ifNoReply}`;
    return new ApiError("service_unavailable", message, TRY_AGAIN);
  }
  const reason = refusalReasonOf(error)?.replace(/\.?$/, ".");
  return new ApiError("stripe_error", `Stripe refused to ${action}: ${reason} ${ifRefused}`);
}

/**
 * Runs the work that follows a change in Stripe. If that fails, the error starts with `done`, which
 * says what the change was.
 */
export async function afterStripeChange<T>(done: string, work: () => Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (error) {
    if (!(error instanceof ApiError)) throw error;
    const isRetryable = error.code === "service_unavailable";
    const rest = isRetryable
      ? "The rest was not done: send this again to finish it."
      : `The rest failed: ${error.message}`;
    throw new ApiError(error.code, `${done} ${rest}`, error.headers, { cause: error });
  }
}
