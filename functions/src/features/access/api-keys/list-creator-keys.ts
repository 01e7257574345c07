import { z } from "zod";
import { operation } from "../../../core/request/operation";
import { loadPage, pageInput, pageOutput } from "../../../core/request/paging";
import { keyView, presentKey } from "./keys";

export const listCreatorKeys = operation({
  summary: "List a creator's active API keys",
  access: "read",
  readOnly: true,
  input: pageInput,
  output: { keys: z.array(keyView), ...pageOutput },
  async run(page, { scope }) {
    const query = scope.visible(scope.apiKeys).where("active", "==", true).orderBy("createdAt");
    const { rows, ...facts } = await loadPage(query, page);
    return { keys: rows.map(presentKey), ...facts };
  },
});
