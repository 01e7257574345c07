// The operator's small operations: listing creators, and starting and ending a checkup.
import { FieldPath } from "@google-cloud/firestore";
import { z } from "zod";
import { collection } from "../../core/db/client";
import { OPERATOR } from "../../core/records/audit";
import { deploymentAuditLog } from "../../core/records/collections";
import { id } from "../../core/request/fields";
import { adminOperation } from "../../core/request/operation";
import { loadPage, pageInput, pageOutput } from "../../core/request/paging";
import { insertProduct } from "../products/products";
import { CHECKUP_TIME, checkups, checkupScope, removeCheckup } from "./diagnostics/checkups";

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

export const startCheckup = adminOperation({
  summary: "For `keyward doctor`: make a product that no list shows, and that lasts 15 minutes",
  access: "operator",
  // The caller picks the id, and so can end a checkup whose reply it never got.
  input: { checkupId: id },
  output: { productSlug: z.string() },
  run({ checkupId }) {
    const scope = checkupScope(checkupId, OPERATOR);
    const slug = `keyward-checkup-${checkupId}`;
    return scope.change(async (change) => {
      const product = await insertProduct(change, scope, { name: "Checkup", slug });
      const record = { id: checkupId, productId: product.id, endsAt: change.now + CHECKUP_TIME };
      change.tx.set(checkups().doc(String(checkupId)), record);
      change.audit("checkup.started", {}, deploymentAuditLog());
      return { productSlug: slug };
    });
  },
});

export const endCheckup = adminOperation({
  summary: "For `keyward doctor`: delete a checkup's product, with all that was made for it",
  access: "operator",
  input: { checkupId: id },
  output: {},
  async run({ checkupId }) {
    await removeCheckup(checkupId, OPERATOR);
    return {};
  },
});
