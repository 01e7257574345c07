import { z } from "zod";
import { productRef } from "../../core/request/fields";
import { operation } from "../../core/request/operation";
import { presentProduct } from "./product-fields";
import { variantView } from "./variant-fields";

export const listVariants = operation({
  summary: "List a product's tiers",
  access: "read",
  readOnly: true,
  input: { productId: productRef },
  output: { variants: z.array(variantView) },
  run: async ({ productId }, { scope }) => ({
    variants: presentProduct(await scope.loadProduct(productId)).variants,
  }),
});
