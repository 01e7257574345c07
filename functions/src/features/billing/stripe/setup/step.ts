import Stripe from "stripe";
import { z } from "zod";
import { reasonOf } from "../client";

export const stepView = z.object({
  /** `unchecked`: it may be done, but Stripe would not say. */
  status: z.enum(["done", "missing", "unchecked"]),
  detail: z.string(),
});

export type Step = z.infer<typeof stepView>;

export const done = (detail: string): Step => ({ status: "done", detail });
export const missing = (detail: string): Step => ({ status: "missing", detail });
export const unchecked = (detail: string): Step => ({ status: "unchecked", detail });

export type StripeFailure = Stripe.errors.StripeError;

/** For `catch`, where Stripe's refusal is itself the finding. */
export function asFailure(error: unknown): StripeFailure {
  if (isFailure(error)) return error;
  throw error;
}

export function isFailure(value: unknown): value is StripeFailure {
  return value instanceof Stripe.errors.StripeError;
}

export function whyUnanswered(failure: StripeFailure): string {
  return reasonOf(failure) ?? "Stripe is not answering.";
}
