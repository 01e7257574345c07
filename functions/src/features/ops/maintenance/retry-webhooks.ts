import type { Query } from "@google-cloud/firestore";
import { collectionGroup } from "../../../core/db/client";
import { loadSnapshots, setIfUnchanged } from "../../../core/db/optimistic";
import { loadAll } from "../../../core/db/reads";
import { transact } from "../../../core/db/transaction";
import { log } from "../../../core/log";
import { sendToEndpoint, webhookOutbox } from "../../../core/outbox/webhooks/sender";
import { DELIVERIES_COLLECTION, finishedFields } from "../../../core/outbox/webhooks/store";
import { deliveryRecord, type WebhookDelivery } from "../../../core/records/webhook";
import { MINUTE } from "../../../shared/time";

const PAGE = 50;
/** Every endpoint has all of this, as they are served side by side. */
const TIME = 2 * MINUTE;

const waiting = (): Query<WebhookDelivery> =>
  collectionGroup(DELIVERIES_COLLECTION, deliveryRecord).where("status", "==", "waiting");

/** Steps from one endpoint's earliest delivery to the next one's, so no backlog hides another. */
async function* endpointsDue(before: number): AsyncGenerator<number> {
  const earliest = waiting().orderBy("webhookId").orderBy("dueAt").limit(1);
  let [found] = await loadAll(earliest);
  while (found) {
    if (found.dueAt !== null && found.dueAt < before) yield found.webhookId;
    [found] = await loadAll(earliest.startAfter(found.webhookId));
  }
}

/** An endpoint that is down gets a few tries a run, so most of a backlog runs out of time untried. */
async function giveUpOverdue(page: Query<WebhookDelivery>): Promise<number> {
  return transact(async (tx) => {
    const overdue = (await loadSnapshots(page)).filter((one) => one.data().giveUpAt <= Date.now());
    for (const one of overdue) setIfUnchanged(tx, one, { ...one.data(), ...finishedFields(false) });
    return overdue.length;
  });
}

async function serve(webhookId: number, before: number, hasTime: () => boolean): Promise<void> {
  const due = waiting().where("webhookId", "==", webhookId).where("dueAt", "<", before);
  const page = due.orderBy("dueAt").limit(PAGE);
  for (let isDown = false; !isDown;) {
    const deliveries = hasTime() ? await loadAll(page) : [];
    if (deliveries.length === 0) return;
    ({ isDown } = await sendToEndpoint(deliveries, (one) => webhookOutbox.retryDue(one), hasTime));
  }
  while (hasTime()) {
    const events = await giveUpOverdue(page);
    if (events === 0) return;
    log("WARNING", "webhook given up on", { webhookId, events });
  }
}

/** Sends what was due when the run began. */
export async function retryWebhooks(startedAt: number): Promise<void> {
  const deadline = performance.now() + TIME;
  const hasTime = (): boolean => performance.now() < deadline;
  const errors: unknown[] = [];
  const served: Promise<unknown>[] = [];
  try {
    for await (const webhookId of endpointsDue(startedAt))
      served.push(
        serve(webhookId, startedAt, hasTime).catch((error: unknown) => errors.push(error)),
      );
  } finally {
    await Promise.all(served);
  }
  if (errors.length > 0) throw errors[0];
}
