import { z } from "zod";
import { liveVariants } from "../../core/records/product";
import { productRef } from "../../core/request/fields";
import { operation } from "../../core/request/operation";
import { presentVariant, variantView } from "./variant-fields";

export const listVariants = operation({
  summary: "List a product's tiers",
  access: "read",
  readOnly: true,
  input: { productId: productRef },
  output: { variants: z.array(variantView) },
  async run({ productId }, { scope }) {
    const product = await scope.loadProduct(productId);
    return { variants: liveVariants(product).map((variant) => presentVariant(product, variant)) };
  },
});
