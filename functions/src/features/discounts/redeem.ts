import type { Transaction } from "@google-cloud/firestore";
import { z } from "zod";
import type { Scope } from "../../core/auth/scope";
import { type Lock, locks } from "../../core/db/locks";
import { loadOne } from "../../core/db/reads";
import type { Discount } from "../../core/records/discount";
import { ApiError } from "../../shared/errors";
import { liveHolds } from "./uses";

export const code = z
  .string()
  .trim()
  .regex(
    /^[a-z0-9][\w-]{0,39}$/i,
    "must be up to 40 of A-Z 0-9 - _, and start with a letter or digit",
  )
  .toUpperCase();

const MAX_HOLDS = 5000;

const PROBLEMS = {
  unknown: "There is no such discount code for this product.",
  expired: "This discount code has expired.",
  used_up: "This discount code has been used up.",
};

/** Why a code cannot be used on this product now, or null if it can. */
export function problemWith(
  discount: Discount | undefined,
  productId: number,
  now: number,
): keyof typeof PROBLEMS | null {
  if (!discount?.isActive || (discount.productId ?? productId) !== productId) return "unknown";
  if (now > (discount.expiresAt ?? Infinity)) return "expired";
  const held = Object.keys(liveHolds(discount, now)).length;
  return held >= MAX_HOLDS || discount.uses + held >= (discount.maxUses ?? Infinity)
    ? "used_up"
    : null;
}

/** Takes whatever a customer typed. */
export async function tryLoadDiscount(
  scope: Scope,
  typed: string,
  tx?: Transaction,
): Promise<Discount | undefined> {
  const name = code.safeParse(typed).data;
  return name === undefined ? undefined : loadOne(scope.discounts.doc(name), tx);
}

export function requireUsable(
  discount: Discount | undefined,
  productId: number,
  now: number,
): Discount {
  const problem = problemWith(discount, productId, now);
  if (problem || !discount)
    throw new ApiError("invalid_discount_code", PROBLEMS[problem ?? "unknown"]);
  return discount;
}

/** The lock for a change that takes a use of a code. Only a code with a limit needs one. */
export function discountLock(
  { creatorId }: Scope,
  discount: Discount | undefined,
): Lock | undefined {
  return discount?.maxUses ? locks.discount(creatorId, discount.id) : undefined;
}
