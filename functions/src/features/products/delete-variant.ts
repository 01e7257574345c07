import { z } from "zod";
import { changeProduct } from "../../core/change-product";
import { requireVariant } from "../../core/records/product";
import { productRef, variantRef } from "../../core/request/fields";
import { operation } from "../../core/request/operation";
import { saveVariant, variantView } from "./variant-fields";

export const deleteVariant = operation({
  summary: "Stop offering a tier. Its licences keep their features",
  access: "admin",
  input: { productId: productRef, variant: variantRef },
  output: { deleted: z.boolean(), variant: variantView },
  run: ({ productId, variant: ref }, { scope }) =>
    changeProduct(scope, productId, (change, product) => {
      const variant = { ...requireVariant(product, ref), deleted: true };
      return { deleted: true, ...saveVariant(change, scope, product, variant, "variant.deleted") };
    }),
});
