// The operator's operations on creators.
import { FieldPath } from "@google-cloud/firestore";
import { z } from "zod";
import { collection } from "../../core/db/client";
import { adminOperation } from "../../core/request/operation";
import { loadPage, pageInput, pageOutput } from "../../core/request/paging";

export const listCreators = adminOperation({
  summary: "List the creators on this server",
  access: "operator",
  readOnly: true,
  input: pageInput,
  output: { creators: z.array(z.object({ creatorId: z.string() })), ...pageOutput },
  async run(page) {
    const all = collection("creators", z.object({ id: z.string() }));
    const { rows, ...paging } = await loadPage(all.orderBy(FieldPath.documentId()), page);
    return { creators: rows.map(({ id }) => ({ creatorId: id })), ...paging };
  },
});
