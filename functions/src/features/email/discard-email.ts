import { z } from "zod";
import { id } from "../../core/request/fields";
import { operation } from "../../core/request/operation";
import { requireUnsent } from "./unsent";

export const discardEmail = operation({
  summary: "Delete an unsent email. A key in it is not sent again",
  access: "admin",
  input: { emailId: id },
  output: { discarded: z.boolean() },
  run: ({ emailId }, { scope }) =>
    scope.change(async ({ tx, audit }) => {
      const { productId, licenseId, template } = await requireUnsent(scope, emailId);
      tx.delete(scope.outbox.doc(String(emailId)));
      audit("email.discarded", { productId, licenseId, details: { template } });
      return { discarded: true };
    }),
});
