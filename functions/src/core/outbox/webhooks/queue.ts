import type { DocumentSnapshot, Transaction } from "@google-cloud/firestore";
import { EVENT_TYPES, IMPORTED } from "../../../shared/audit-actions";
import { iso, MINUTE } from "../../../shared/time";
import type { CreatorData } from "../../auth/creator-data";
import { sha256 } from "../../crypto/secrets";
import type { AuditListener } from "../../db/change";
import { loadSnapshot, setIfUnchanged } from "../../db/optimistic";
import type { AuditEvent } from "../../records/audit";
import type { WebhookDelivery, WebhookEndpoint, WebhookEndpoints } from "../../records/webhook";
import { currentRequest, type RequestState } from "../../request/state";
import { timeouts, withTimeout } from "../../timeouts";
import { newOutboxMessage } from "../outbox";
import { deliveriesOf, endpointsDoc, waitingFields } from "./store";

/** For each endpoint. The rest of a mass change is left to maintenance, which paces it. */
const FIRST_TRIES = 50;

/** What one request may spend on webhooks, over all of its changes. */
export class WebhookBudget {
  private waitLeft = timeouts.webhooksPerRequest;
  private readonly tried = new Map<number, number>();

  triesLeft(webhookId: number): number {
    return FIRST_TRIES - (this.tried.get(webhookId) ?? 0);
  }

  countTry(webhookId: number): void {
    this.tried.set(webhookId, (this.tried.get(webhookId) ?? 0) + 1);
  }

  /** `work` goes on regardless, if the platform lets it. */
  async waitFor(work: Promise<unknown>): Promise<void> {
    const startedAt = performance.now();
    await withTimeout(work, this.waitLeft);
    this.waitLeft -= performance.now() - startedAt;
  }
}

const allowances = new WeakMap<RequestState, WebhookBudget>();

export function currentWebhookBudget(): WebhookBudget {
  const request = currentRequest();
  const allowance = (request && allowances.get(request)) ?? new WebhookBudget();
  if (request) allowances.set(request, allowance);
  return allowance;
}

/** All that is imported into a product within one of these is one event. */
const IMPORT_PERIOD = 5 * MINUTE;
/** By then, every commit that began within the period has ended. */
const IMPORT_MARGIN = MINUTE;

type Event = Omit<AuditEvent, "encryptedPlace" | "deleteAt">;

function hears({ enabled, events, productId }: WebhookEndpoint, event: Event): boolean {
  const isInScope = productId === null || productId === event.productId;
  return enabled && isInScope && (events ?? EVENT_TYPES).includes(event.action);
}

function isImported({ action, details }: Event): boolean {
  return action === "license.created" ? details.source === "import" : action === "license.repaired";
}

/** A purchase's id may be its Checkout Session's, for which `claimPurchase` gives anyone the key. */
function sentDetails({ details }: Event): Event["details"] {
  return Object.fromEntries(Object.entries(details).filter(([name]) => name !== "purchaseId"));
}

function newDelivery(creatorId: string, webhookId: number, event: Event): WebhookDelivery {
  const { id: eventId, action: type, productId, licenseId, actor, createdAt } = event;
  const data = { eventId, creatorId, productId, licenseId, actor, details: sentDetails(event) };
  return {
    ...newOutboxMessage(creatorId, createdAt),
    ...waitingFields(createdAt),
    webhookId,
    body: JSON.stringify({ type, timestamp: iso(createdAt), data }),
    attempts: 0,
    lastTry: null,
  };
}

/** Each commit of an import writes the same delivery, which falls due when its period is over. */
function queueImport(
  tx: Transaction,
  data: CreatorData,
  endpoints: WebhookEndpoint[],
  row: Event,
): void {
  const from = row.createdAt - (row.createdAt % IMPORT_PERIOD);
  const until = from + IMPORT_PERIOD;
  const idFor = (use: number | string): number =>
    parseInt(sha256(`${use} ${row.productId} ${from}`).slice(0, 12), 16) || 1;
  const details = { from: iso(from), until: iso(until) };
  const event = { ...row, id: idFor("event"), action: IMPORTED, licenseId: null, details };
  for (const { id: webhookId } of endpoints.filter((endpoint) => hears(endpoint, event))) {
    const own = { id: idFor(webhookId), dueAt: until + IMPORT_MARGIN, claimedUntil: 0 };
    const delivery = { ...newDelivery(data.creatorId, webhookId, event), ...own };
    tx.set(deliveriesOf(data).doc(String(own.id)), delivery);
  }
}

/** Whoever held a revoked key must hear no more. Gives the endpoints as the change leaves them. */
function afterRevoking(
  tx: Transaction,
  snapshot: DocumentSnapshot<WebhookEndpoints>,
  rows: Event[],
): WebhookEndpoint[] {
  const stored = snapshot.data();
  const keyIds = rows.flatMap((row) => (row.action === "api_key.revoked" ? row.details.keyId : []));
  const isOrphan = ({ enabled, keyId }: WebhookEndpoint): boolean =>
    enabled && keyIds.includes(keyId);
  if (!stored?.all.some(isOrphan)) return stored?.all ?? [];
  const off = { enabled: false, disabledReason: "key_revoked" } as const;
  const all = stored.all.map((one) => (isOrphan(one) ? { ...one, ...off } : one));
  setIfUnchanged(tx, snapshot, { ...stored, all });
  return all;
}

/** Stores a delivery of each row to each endpoint that hears it. Gives those to try at once. */
function queueRows(
  tx: Transaction,
  data: CreatorData,
  endpoints: WebhookEndpoint[],
  rows: Event[],
): WebhookDelivery[] {
  return endpoints.flatMap((endpoint) => {
    const triesLeft = currentWebhookBudget().triesLeft(endpoint.id);
    return rows
      .filter((row) => hears(endpoint, row))
      .flatMap((row, index) => {
        const claimed = newDelivery(data.creatorId, endpoint.id, row);
        const unclaimed = { ...claimed, dueAt: row.createdAt, claimedUntil: 0 };
        const isNow = index < triesLeft;
        tx.create(deliveriesOf(data).doc(String(claimed.id)), isNow ? claimed : unclaimed);
        return isNow ? claimed : [];
      });
  });
}

function sendNow(deliveries: WebhookDelivery[]): Promise<void> {
  const allowance = currentWebhookBudget();
  for (const { webhookId } of deliveries) allowance.countTry(webhookId);
  return allowance.waitFor(
    import("./sender").then(({ sendFirstTries: sendFirst }) => sendFirst(deliveries)),
  );
}

/** With no lock. A change with no rows never waits for it. */
function startReading(data: CreatorData): Promise<DocumentSnapshot<WebhookEndpoints>> {
  const reading = loadSnapshot(endpointsDoc(data));
  reading.catch(() => undefined);
  return reading;
}

/**
 * Turns a change's audit rows into deliveries, in the change's own commit. The endpoints are read
 * beside each try's own reads. With `readsAhead`, the first try's are read now.
 */
export function webhookListener(data: CreatorData, readsAhead = false): AuditListener {
  let early = readsAhead ? startReading(data) : undefined;
  return (tx) => {
    const reading = early ?? startReading(data);
    early = undefined;

    return async (rows) => {
      const endpoints = afterRevoking(tx, await reading, rows);
      const imported = rows.find(isImported);
      if (imported) queueImport(tx, data, endpoints, imported);
      const deliveries = imported ? [] : queueRows(tx, data, endpoints, rows);
      return deliveries.length > 0 ? () => sendNow(deliveries) : undefined;
    };
  };
}
