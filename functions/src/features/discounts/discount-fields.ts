import type { Transaction } from "@google-cloud/firestore";
import { z } from "zod";
import type { Scope } from "../../core/auth/scope";
import { loadOne } from "../../core/db/reads";
import { type Discount, discountRecord } from "../../core/records/discount";
import {
  currency,
  decimal,
  expiry,
  flag,
  integer,
  orNull,
  productRef,
  timestamp,
} from "../../core/request/fields";
import { ApiError, invalid } from "../../shared/errors";
import { iso, isoOrNull } from "../../shared/time";
import { withTallies } from "./uses";

export const discountFields = z
  .object({
    percentOff: orNull(decimal(0.01, 100)),
    amountOff: orNull(integer(1, 999_999_999_999)),
    currency: orNull(currency),
    trialDays: orNull(integer(1, 730)),
    productId: orNull(productRef),
    maxUses: orNull(integer(1)),
    expiresAt: expiry,
    isActive: flag,
  })
  .partial();

export const discountView = discountRecord
  .omit({ holds: true })
  .extend({ expiresAt: timestamp.nullable(), createdAt: timestamp });

export function presentDiscount({ holds, ...discount }: Discount): z.infer<typeof discountView> {
  return {
    ...discount,
    expiresAt: isoOrNull(discount.expiresAt),
    createdAt: iso(discount.createdAt),
  };
}

export function requireOneKind({ percentOff, amountOff, trialDays, currency }: Discount): void {
  if ([percentOff, amountOff, trialDays].filter((term) => term !== null).length !== 1) {
    throw invalid("Exactly one of `percentOff`, `amountOff` and `trialDays` is required.");
  }
  if (amountOff !== null && currency === null)
    throw invalid("`currency` is required with `amountOff`.");
}

/** With all of its uses counted. */
export async function requireDiscount(
  scope: Scope,
  name: string,
  tx: Transaction,
): Promise<Discount> {
  const discount = await loadOne(scope.discounts.doc(name), tx);
  if (!discount) throw new ApiError("discount_code_not_found", "No such discount code was found.");
  scope.requireProductAccess(discount.productId);
  const [counted = discount] = await withTallies(scope, [discount], tx);
  return counted;
}
