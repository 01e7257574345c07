import { z } from "zod";
import type { Scope } from "../../core/auth/scope";
import { loadSnapshots, setIfUnchanged } from "../../core/db/optimistic";
import { loadOne } from "../../core/db/reads";
import { isReserved } from "../../core/outbox/outbox";
import { webhookOutbox } from "../../core/outbox/webhooks/sender";
import { deliveriesOf, waitingFields } from "../../core/outbox/webhooks/store";
import type { WebhookDelivery, WebhookEndpoint } from "../../core/records/webhook";
import { id } from "../../core/request/fields";
import { operation } from "../../core/request/operation";
import { newestFirst } from "../../core/request/paging";
import { ApiError } from "../../shared/errors";
import { deliveriesTo, deliveryView, presentDelivery } from "./deliveries";
import { loadEndpoint } from "./endpoints";

const BATCH_SIZE = 250;
const MAX_REQUEUED = 5000;

async function loadDelivery(scope: Scope, webhookId: number, id: number): Promise<WebhookDelivery> {
  const delivery = await loadOne(deliveriesOf(scope).doc(String(id)));
  if (delivery?.webhookId === webhookId) return delivery;
  throw new ApiError("delivery_not_found", "This webhook has no such delivery.");
}

/**
 * Whether this is an import's event whose period is still open, which is the only kind that waits
 * for its first try. Sent now, it would hide the rows still to come.
 */
function isOpenImportEvent(delivery: WebhookDelivery): boolean {
  return delivery.attempts === 0 && !isReserved(delivery) && Date.now() < (delivery.dueAt ?? 0);
}

/** Tries one delivery now, and returns it as that try left it. */
async function resendOne(
  scope: Scope,
  endpoint: WebhookEndpoint,
  deliveryId: number,
): Promise<WebhookDelivery> {
  const { id: webhookId, productId } = endpoint;
  const delivery = await loadDelivery(scope, webhookId, deliveryId);
  if (isOpenImportEvent(delivery)) {
    const message = "The import may still be running. This event will be sent in a few minutes.";
    throw new ApiError("request_in_progress", message);
  }
  await scope.change(async ({ audit }) =>
    audit("webhook.resent", { productId, details: { webhookId, deliveryId, events: 1 } }),
  );
  await webhookOutbox.retryNow(delivery);
  return loadDelivery(scope, webhookId, deliveryId);
}

/** Hands a batch of given-up deliveries back to maintenance, and returns how many. */
function requeueBatch(
  scope: Scope,
  { id: webhookId, productId }: WebhookEndpoint,
): Promise<number> {
  const batch = newestFirst(deliveriesTo(scope, webhookId, "given_up")).limit(BATCH_SIZE);
  return scope.change(async ({ tx, now, audit }) => {
    const found = await loadSnapshots(batch);
    for (const snapshot of found)
      setIfUnchanged(tx, snapshot, { ...snapshot.data(), ...waitingFields(now), dueAt: now });
    const details = { webhookId, events: found.length };
    if (found.length > 0) audit("webhook.resent", { productId, details });
    return found.length;
  });
}

export const resendWebhook = operation({
  summary: "Send one event again now. With no `deliveryId`, queue those that were given up on",
  access: "admin",
  inSteps: true,
  input: { webhookId: id, deliveryId: id.optional() },
  output: {
    delivery: deliveryView.optional().describe("With `deliveryId`: its state after the try"),
    queued: z.int().optional().describe("Without: how many were queued, up to 5,000 a call"),
  },
  async run({ webhookId, deliveryId }, { scope }) {
    const endpoint = await loadEndpoint(scope, webhookId);
    if (!endpoint.enabled) {
      throw new ApiError("webhook_disabled", "This webhook is turned off. Turn it on first.");
    }
    if (deliveryId !== undefined) {
      return { delivery: presentDelivery(await resendOne(scope, endpoint, deliveryId)) };
    }
    let queued = 0;
    while (queued < MAX_REQUEUED) {
      const count = await requeueBatch(scope, endpoint);
      queued += count;
      if (count < BATCH_SIZE) break;
    }
    return { queued };
  },
});
