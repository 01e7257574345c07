import { z } from "zod";
import { buyUrlOf } from "../../core/deployment";
import { productRef } from "../../core/request/fields";
import { operation } from "../../core/request/operation";
import { presentProduct, productView } from "./product-fields";

export const getProduct = operation({
  summary: "Get a product, with its variants and the address of its buy page",
  access: "read",
  readOnly: true,
  input: { productId: productRef },
  output: { product: productView, buyUrl: z.string() },
  async run({ productId }, { scope, settings }) {
    const product = await scope.loadProduct(productId);
    return { product: presentProduct(product), buyUrl: buyUrlOf(settings, product.slug) };
  },
});
