import { z } from "zod";
import { id } from "../../core/request/fields";
import { operation } from "../../core/request/operation";
import { openEndpoints, pick } from "./endpoints";

export const deleteWebhook = operation({
  summary: "Delete a webhook. Events that are waiting for it are not sent",
  access: "admin",
  input: { webhookId: id },
  output: { deleted: z.boolean() },
  run: ({ webhookId }, { scope }) =>
    scope.change(async (change) => {
      const { all, save } = await openEndpoints(change, scope);
      const { productId } = pick(scope, all, webhookId);
      save(all.filter((one) => one.id !== webhookId));
      change.audit("webhook.deleted", { productId, details: { webhookId } });
      return { deleted: true };
    }),
});
