import type { Transaction } from "@google-cloud/firestore";
import { z } from "zod";
import type { Scope } from "../../core/auth/scope";
import { loadAll } from "../../core/db/reads";
import { liveVariants, type Product, type Variant } from "../../core/records/product";
import { integer, orNull } from "../../core/request/fields";
import { ApiError } from "../../shared/errors";

// An input replaces all of the ids, so one that is left out is cleared.

const externalId = orNull(integer(1)).default(null);

export const productExternalIds = z.strictObject({
  eddItemId: externalId,
  lemonSqueezyStoreId: externalId,
  lemonSqueezyProductId: externalId,
});

export const variantExternalIds = z.strictObject({
  // Easy Digital Downloads counts its prices from 0.
  eddPriceId: orNull(integer(0)).default(null),
  lemonSqueezyVariantId: externalId,
});

// Shipped software and imports find a product or variant by another system's id, so it must name one.

function taken(holder: string, field: string): ApiError {
  return new ApiError("external_id_taken", `${holder} has this \`externalIds.${field}\`.`);
}

/** Products of one store share its id. The query's lock keeps out a rival until the commit. */
export async function requireOwnProductIds(
  tx: Transaction,
  scope: Scope,
  { externalIds }: Product,
  before?: Product,
): Promise<void> {
  for (const field of ["eddItemId", "lemonSqueezyProductId"] as const) {
    const id = externalIds[field];
    if (id === null || id === before?.externalIds[field]) continue;
    const holders = scope.products.where(`externalIds.${field}`, "==", id).limit(1);
    if ((await loadAll(holders, tx)).length > 0) throw taken("Another product", field);
  }
}

/** EDD numbers each product's prices afresh. Lemon Squeezy numbers all variants together. */
export async function requireOwnVariantIds(
  scope: Scope,
  product: Product,
  { id, externalIds }: Variant,
): Promise<void> {
  const before = product.variants.find((variant) => variant.id === id)?.externalIds;
  const isNew = (field: keyof typeof externalIds): boolean =>
    externalIds[field] !== null && externalIds[field] !== before?.[field];
  const isIn = (products: Product[], field: keyof typeof externalIds): boolean =>
    products.flatMap(liveVariants).some((other) => other.externalIds[field] === externalIds[field]);

  if (isNew("eddPriceId") && isIn([product], "eddPriceId")) {
    throw taken("Another variant of this product", "eddPriceId");
  }
  if (!isNew("lemonSqueezyVariantId")) return;
  // Variants have no index, and a lock on every product would hold up every other change.
  if (isIn(await loadAll(scope.products), "lemonSqueezyVariantId")) {
    throw taken("Another variant", "lemonSqueezyVariantId");
  }
}
