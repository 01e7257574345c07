import { z } from "zod";
import { webhookDeliveryStatus } from "../../core/records/webhook";
import { id } from "../../core/request/fields";
import { operation } from "../../core/request/operation";
import { cursor, loadAfter, pageInput } from "../../core/request/paging";
import { deliveriesTo, deliveryView, presentDelivery } from "./deliveries";
import { requireEndpoint } from "./endpoints";

const DEFAULT_PER_PAGE = 50;

export const listWebhookDeliveries = operation({
  summary: "List a webhook's events, newest first, with what became of each",
  access: "admin",
  readOnly: true,
  input: {
    webhookId: id,
    status: webhookDeliveryStatus.optional(),
    perPage: pageInput.perPage,
    cursor: cursor.optional(),
  },
  output: { deliveries: z.array(deliveryView), nextCursor: z.string().nullable() },
  async run({ webhookId, status, perPage = DEFAULT_PER_PAGE, cursor }, { scope }) {
    await requireEndpoint(scope, webhookId);
    const query = deliveriesTo(scope, webhookId, status);
    const { rows, nextCursor } = await loadAfter(query, cursor, perPage);
    return { deliveries: rows.map(presentDelivery), nextCursor };
  },
});
