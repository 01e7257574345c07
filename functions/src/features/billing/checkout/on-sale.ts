import type { License } from "../../../core/records/license";
import type { Variant } from "../../../core/records/product";
import { MAX_SEATS } from "../../../core/request/fields";
import { invalid } from "../../../shared/errors";

export const MAX_QUANTITY = 1000;

/** A quantity multiplies the seats, so more than one of an unlimited variant would buy nothing. */
export function maxQuantityOf({ activationLimit }: Variant): number {
  if (activationLimit === null) return 1;
  return Math.min(MAX_QUANTITY, Math.floor(MAX_SEATS / activationLimit));
}

/** How many to charge for. Unless the buyer says otherwise, a renewal is for as many as before. */
export function checkoutQuantityOf(
  variant: Variant,
  wish: { quantity?: number; license?: License },
): number {
  const { quantity: wanted, license } = wish;
  if (wanted === undefined) return variant.activationLimit === null ? 1 : (license?.quantity ?? 1);
  const most = maxQuantityOf(variant);
  if (wanted <= most) return wanted;
  const seats = variant.activationLimit ?? "unlimited";
  throw invalid(`\`quantity\` must be at most ${most}, as this variant has ${seats} seats.`);
}
