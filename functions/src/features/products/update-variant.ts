import { changeProduct } from "../../core/change-product";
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
  run: ({ productId, variant: ref, ...fields }, { scope }) =>
    changeProduct(scope, productId, async (change, product) => {
      const variant = edited(requireVariant(product, ref), fields);
      await requireOwnVariantIds(scope, product, variant);
      return saveVariant(change, scope, product, variant, "variant.updated");
    }),
});
