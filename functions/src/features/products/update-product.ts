import { isDeepStrictEqual } from "node:util";
import { dataKeyFor } from "../../core/crypto/data-key";
import { changedFields } from "../../core/db/change";
import { locks } from "../../core/db/locks";
import { slugs } from "../../core/records/collections";
import { productRef } from "../../core/request/fields";
import { operation } from "../../core/request/operation";
import { discardKeys } from "../licenses/recoverable-keys";
import { requireOwnProductIds } from "./distinct-ids";
import { presentProduct, productFields, productView, requireFreeSlug } from "./product-fields";

export const updateProduct = operation({
  summary: "Change the given fields of a product",
  access: "write",
  input: { productId: productRef, ...productFields.partial().shape },
  output: { product: productView },
  async run({ productId, ...fields }, { scope }) {
    const { id } = await scope.loadProduct(productId);
    return scope.change(
      async (change) => {
        const before = await scope.loadProduct(id, change.tx);
        const { tx, now, audit } = change;
        const edited = { ...before, ...fields };
        if (before.seatPerFolder === null) edited.seatPerFolder ||= null;
        edited.keySafe = dataKeyFor(edited.recoverableKeys, before.keySafe);
        if (isDeepStrictEqual(edited, before)) return { product: presentProduct(before) };

        const product = { ...edited, updatedAt: now };
        await requireOwnProductIds(tx, scope, product, before);
        if (product.slug !== before.slug) {
          await requireFreeSlug(product.slug);
          tx.delete(slugs().doc(before.slug));
          tx.create(slugs().doc(product.slug), {
            creatorId: scope.creatorId,
            productId: product.id,
          });
        }
        tx.set(scope.productDoc(product.id), product);
        if (before.keySafe && !product.keySafe) discardKeys(change, scope, before.keySafe);
        const details = { fields: changedFields(fields, before, product) };
        audit("product.updated", { productId: product.id, details });
        return { product: presentProduct(product) };
      },
      { lock: locks.product(id) },
    );
  },
});
