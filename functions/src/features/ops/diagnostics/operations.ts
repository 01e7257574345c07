// Starts and ends a checkup, for `keyward doctor`.
import { z } from "zod";
import { OPERATOR } from "../../../core/records/audit";
import { deploymentAuditLog } from "../../../core/records/collections";
import { id } from "../../../core/request/fields";
import { adminOperation } from "../../../core/request/operation";
import { insertProduct } from "../../products/products";
import { CHECKUP_TIME, checkups, checkupScope, removeCheckup } from "./checkups";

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
