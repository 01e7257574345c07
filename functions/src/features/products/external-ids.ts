// The ids that Easy Digital Downloads (EDD) and Lemon Squeezy gave a product or a variant. Shipped
// software and imports look things up by them, so each must name only one.
import type { Transaction } from "@google-cloud/firestore";
import { z } from "zod";
import type { Scope } from "../../core/auth/scope";
import { loadAll } from "../../core/db/reads";
import { liveVariants, type Product, type Variant } from "../../core/records/product";
import { integer, orNull } from "../../core/request/fields";
import { ApiError } from "../../shared/errors";

/** One id in an input. An input replaces all of the ids, so one that is left out is cleared. */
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

function idTakenError(owner: string, field: string): ApiError {
  return new ApiError("external_id_taken", `${owner} has this \`externalIds.${field}\`.`);
}

/**
 * Throws if another product has one of this product's new ids. A store's id is exempt, as its
 * products share it. The query's lock keeps out a concurrent change until the commit.
 */
export async function requireUniqueProductIds(
  tx: Transaction,
  scope: Scope,
  { externalIds }: Product,
  before?: Product,
): Promise<void> {
  for (const field of ["eddItemId", "lemonSqueezyProductId"] as const) {
    const id = externalIds[field];
    if (id === null || id === before?.externalIds[field]) continue;
    const sameId = scope.products.where(`externalIds.${field}`, "==", id).limit(1);
    if ((await loadAll(sameId, tx)).length > 0) throw idTakenError("Another product", field);
  }
}

/**
 * Throws if another variant has one of this variant's new ids. An EDD price's id is unique within
 * its product, and a Lemon Squeezy variant's among all products.
 */
export async function requireUniqueVariantIds(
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
    throw idTakenError("Another variant of this product", "eddPriceId");
  }
  if (!isNew("lemonSqueezyVariantId")) return;
  // Reads every product, as variants have no index. It takes no lock, which would hold up every
  // other change.
  if (isIn(await loadAll(scope.products), "lemonSqueezyVariantId")) {
    throw idTakenError("Another variant", "lemonSqueezyVariantId");
  }
}
