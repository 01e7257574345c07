import { z } from "zod";
import { operation } from "../../core/request/operation";
import { loadPage, pageInput, pageOutput } from "../../core/request/paging";
import { presentProduct, productView } from "./product-fields";

export const listProducts = operation({
  summary: "List products, oldest first",
  access: "read",
  readOnly: true,
  input: pageInput,
  output: { products: z.array(productView), ...pageOutput },
  async run(page, { scope }) {
    const query = scope.visible(scope.products, null, "id").orderBy("createdAt");
    const { rows, ...facts } = await loadPage(query, page);
    return { products: rows.map(presentProduct), ...facts };
  },
});
