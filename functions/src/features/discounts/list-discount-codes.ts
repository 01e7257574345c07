import { z } from "zod";
import { productRef } from "../../core/request/fields";
import { operation } from "../../core/request/operation";
import { loadPage, pageInput, pageOutput } from "../../core/request/paging";
import { discountView, presentDiscount } from "./discount-fields";
import { withTallies } from "./uses";

export const listDiscountCodes = operation({
  summary: "List discount codes, oldest first",
  access: "read",
  readOnly: true,
  input: { productId: productRef.optional(), ...pageInput },
  output: { discountCodes: z.array(discountView), ...pageOutput },
  async run({ productId, ...page }, { scope }) {
    const query = scope.visible(scope.discounts, await scope.loadProductFilter(productId));
    const { rows, ...facts } = await loadPage(query.orderBy("createdAt"), page);
    return { discountCodes: (await withTallies(scope, rows)).map(presentDiscount), ...facts };
  },
});
