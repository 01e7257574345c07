import { z } from "zod";
import { locks } from "../../core/db/locks";
import { requireVariant } from "../../core/records/product";
import { productRef, variantRef } from "../../core/request/fields";
import { operation } from "../../core/request/operation";
import { saveVariant, variantView } from "./variant-fields";

export const deleteVariant = operation({
  summary: "Stop offering a tier. Its licences keep their features",
  access: "admin",
  input: { productId: productRef, variant: variantRef },
  output: { deleted: z.boolean(), variant: variantView },
  async run({ productId, variant: ref }, { scope }) {
    const { id } = await scope.loadProduct(productId);
    return scope.change(
      async (change) => {
        const product = await scope.loadProduct(id, change.tx);
        const variant = { ...requireVariant(product, ref), deleted: true };
        return {
          deleted: true,
          ...saveVariant(change, scope, product, variant, "variant.deleted"),
        };
      },
      { lock: locks.product(id) },
    );
  },
});
