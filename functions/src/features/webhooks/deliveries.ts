// A webhook's deliveries, as the API lists and counts them. core/outbox/webhooks/ queues and sends
// them.
import type { Query } from "@google-cloud/firestore";
import { z } from "zod";
import type { Scope } from "../../core/auth/scope";
import { loadCount } from "../../core/db/reads";
import { messageIdOf } from "../../core/outbox/webhooks/sender";
import { deliveriesOf } from "../../core/outbox/webhooks/store";
import { auditEventRecord } from "../../core/records/audit";
import { type WebhookDelivery, webhookDeliveryStatus } from "../../core/records/webhook";
import { timestamp } from "../../core/request/fields";
import { newestFirst } from "../../core/request/paging";
import { iso, isoOrNull } from "../../shared/time";

/** Counting stops here, as a count of this many costs one read. */
const MAX_COUNTED = 1000;

const eventView = z.object({
  type: z.string(),
  timestamp,
  data: auditEventRecord
    .pick({ productId: true, licenseId: true, actor: true, details: true })
    .extend({ eventId: z.int(), creatorId: z.string() }),
});

export const deliveryView = z.object({
  id: z.int(),
  webhookId: z.int(),
  messageId: z.string().describe("The `webhook-id` header"),
  type: z.string(),
  event: eventView.describe("The body that is sent"),
  status: webhookDeliveryStatus,
  attempts: z.int(),
  lastAttemptAt: timestamp.nullable(),
  httpStatus: z.int().nullable(),
  failure: z.string().nullable().describe("Why the last try failed"),
  nextAttemptAt: timestamp.nullable(),
  createdAt: timestamp,
});

export function presentDelivery(delivery: WebhookDelivery): z.infer<typeof deliveryView> {
  const { id, webhookId, status, attempts, lastTry } = delivery;
  const event = eventView.parse(JSON.parse(delivery.body));
  return {
    id,
    webhookId,
    messageId: messageIdOf(delivery),
    type: event.type,
    event,
    status,
    attempts,
    lastAttemptAt: isoOrNull(lastTry?.at ?? null),
    httpStatus: lastTry?.httpStatus ?? null,
    failure: lastTry?.failure ?? null,
    nextAttemptAt: isoOrNull(delivery.dueAt),
    createdAt: iso(delivery.createdAt),
  };
}

/** The query for one webhook's deliveries. Order it `newestFirst`, as no other order has an index. */
export function deliveriesTo(
  scope: Scope,
  webhookId: number,
  status?: WebhookDelivery["status"],
): Query<WebhookDelivery> {
  const all = deliveriesOf(scope).where("webhookId", "==", webhookId);
  return status ? all.where("status", "==", status) : all;
}

export function loadDeliveryCount(
  scope: Scope,
  webhookId: number,
  status: WebhookDelivery["status"],
): Promise<number> {
  return loadCount(newestFirst(deliveriesTo(scope, webhookId, status)).limit(MAX_COUNTED));
}
