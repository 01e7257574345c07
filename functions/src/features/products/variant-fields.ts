import { isDeepStrictEqual } from "node:util";
import { z } from "zod";
import type { Scope } from "../../core/auth/scope";
import type { Change } from "../../core/db/change";
import {
  EXPIRY_ENDS,
  INTERVALS,
  isRecurring,
  LICENSE_TYPES,
  liveVariants,
  type Product,
  type Variant,
  variantRecord,
} from "../../core/records/product";
import {
  activationLimit,
  amount,
  currency,
  flag,
  line,
  orNull,
  timestamp,
} from "../../core/request/fields";
import type { AuditAction } from "../../shared/audit-actions";
import { ApiError, invalid } from "../../shared/errors";
import { iso } from "../../shared/time";
import { variantExternalIds } from "./external-ids";
import { meters } from "./meter-fields";

/** A product's variants, deleted ones included, must fit in its one document. */
const MAX_VARIANTS = 200;
const MAX_VARIANT_BYTES = 500_000;

export const variantFields = z.object({
  name: line(100),
  features: z.array(line(100)).max(100),
  meters,
  activationLimit,
  licenseType: z.enum(LICENSE_TYPES),
  interval: z.enum(INTERVALS),
  recurring: flag,
  expiryEnds: z.enum(EXPIRY_ENDS),
  amount: orNull(amount),
  currency: orNull(currency),
  stripePriceId: orNull(line(255)),
  externalIds: variantExternalIds,
});

export const variantView = variantRecord
  .omit({ deleted: true, formerPriceIds: true })
  .extend({ productId: z.int(), createdAt: timestamp });

export function presentVariant(product: Product, variant: Variant): z.infer<typeof variantView> {
  const { deleted, formerPriceIds, createdAt, ...shown } = variant;
  return {
    ...shown,
    recurring: isRecurring(variant),
    productId: product.id,
    createdAt: iso(createdAt),
  };
}

function requireDistinct(product: Product, variant: Variant): void {
  for (const other of liveVariants(product).filter(({ id }) => id !== variant.id)) {
    if (other.name.toLowerCase() === variant.name.toLowerCase()) {
      throw new ApiError("variant_exists", "Another variant of this product has this `name`.");
    }
    if (variant.stripePriceId !== null && other.stripePriceId === variant.stripePriceId) {
      throw new ApiError(
        "variant_exists",
        "Another variant of this product has this `stripePriceId`.",
      );
    }
  }
}

/** Adds the variant to its product, or replaces the one with its id. */
export function saveVariant(
  change: Change,
  scope: Scope,
  product: Product,
  variant: Variant,
  action: AuditAction,
): { variant: z.infer<typeof variantView> } {
  if (variant.amount !== null && variant.currency === null) {
    throw invalid("`currency` is required with an `amount`.");
  }
  requireDistinct(product, variant);
  const position = product.variants.findIndex(({ id }) => id === variant.id);
  const variants =
    position < 0 ? [...product.variants, variant] : product.variants.with(position, variant);
  if (
    variants.length > MAX_VARIANTS ||
    Buffer.byteLength(JSON.stringify(variants)) > MAX_VARIANT_BYTES
  ) {
    const message = `A product holds ${MAX_VARIANTS} variants and 500 kB of them, deleted ones included.`;
    throw new ApiError("limit_reached", message);
  }
  if (!isDeepStrictEqual(variants, product.variants)) {
    change.tx.update(scope.productDoc(product.id), { variants, updatedAt: change.now });
    change.audit(action, { productId: product.id, details: { variantId: variant.id } });
  }
  return { variant: presentVariant(product, variant) };
}
