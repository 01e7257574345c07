import { locks } from "../../core/db/locks";
import { requireVariant, type Variant } from "../../core/records/product";
import { productRef, variantRef } from "../../core/request/fields";
import { operation } from "../../core/request/operation";
import { requireOwnVariantIds } from "./distinct-ids";
import { saveVariant, variantFields, variantView } from "./variant-fields";

const REMEMBERED_PRICES = 50;

function edited(before: Variant, fields: Partial<Variant>): Variant {
  const variant = { ...before, ...fields };
  const formerPriceIds = [...before.formerPriceIds, before.stripePriceId]
    .filter((id) => id !== null)
    .filter((id) => id !== variant.stripePriceId);
  return { ...variant, formerPriceIds: formerPriceIds.slice(-REMEMBERED_PRICES) };
}

export const updateVariant = operation({
  summary:
    "Change a tier. Its licences get the new name, features and meters, and keep their seat limits",
  access: "write",
  input: { productId: productRef, variant: variantRef, ...variantFields.partial().shape },
  output: { variant: variantView },
  async run({ productId, variant: ref, ...fields }, { scope }) {
    const { id } = await scope.loadProduct(productId);
    return scope.change(
      async (change) => {
        const product = await scope.loadProduct(id, change.tx);
        const variant = edited(requireVariant(product, ref), fields);
        await requireOwnVariantIds(scope, product, variant);
        return saveVariant(change, scope, product, variant, "variant.updated");
      },
      { lock: locks.product(id) },
    );
  },
});
