import type { Transaction } from "@google-cloud/firestore";
import type { Scope } from "../../../core/auth/scope";
import { randomId } from "../../../core/crypto/secrets";
import { type Discount, isRecurring, type Variant } from "../../../core/records/product";
import { ApiError } from "../../../shared/errors";
import { DAY } from "../../../shared/time";
import {
  discountLock,
  holdUse,
  releaseUse,
  requireUsableDiscount,
  tryLoadDiscount,
} from "../../discounts/redeem";
import { type Basket, LIMITED_CHECKOUT_TIME } from "./session-params";

/** Outlasts the checkout and Stripe's three days of retries, so a late event cannot oversell a code. */
const HOLD_TIME = LIMITED_CHECKOUT_TIME + 3 * DAY;

function requireFit({ trialDays, amountOff, currency }: Discount, variant: Variant): void {
  if (trialDays && !isRecurring(variant)) {
    throw new ApiError("invalid_discount_code", "This discount code is for subscriptions only.");
  }
  if (amountOff && (variant.currency ?? currency) !== currency) {
    throw new ApiError("invalid_discount_code", "This discount code is for another currency.");
  }
}

/** A limited code is counted from the moment of checkout: by the payment it would be too late to refuse. */
export async function holdDiscount(
  scope: Scope,
  { product, variant }: Pick<Basket, "product" | "variant">,
  code: string,
): Promise<Pick<Basket, "discount" | "holdId">> {
  const usable = async (tx?: Transaction): Promise<Discount> => {
    const discount = requireUsableDiscount(
      await tryLoadDiscount(scope, code, tx),
      product.id,
      Date.now(),
    );
    requireFit(discount, variant);
    return discount;
  };
  const seen = await usable();
  if (seen.maxUses === null) return { discount: seen };
  return scope.change(
    async (change) => {
      const discount = await usable(change.tx);
      const holdId = String(randomId());
      holdUse(change, scope, discount, { id: holdId, until: change.now + HOLD_TIME });
      return { discount, holdId };
    },
    { lock: discountLock(scope, seen) },
  );
}

export function releaseHold(scope: Scope, code: string, holdId: string): Promise<void> {
  return scope.change(async (change) => {
    const discount = await tryLoadDiscount(scope, code);
    if (discount) releaseUse(change, scope, discount, holdId);
  });
}
