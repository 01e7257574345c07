import { createHmac, randomBytes } from "node:crypto";
import { DAY, HOUR, MINUTE, SECOND } from "../../../shared/time";
import { CreatorData } from "../../auth/creator-data";
import { unseal } from "../../crypto/secrets";
import { loadBatched } from "../../db/batched-reads";
import { commitChange } from "../../db/change";
import { loadSnapshot, setIfUnchanged } from "../../db/optimistic";
import { describeError, log } from "../../log";
import { SYSTEM } from "../../records/audit";
import type { WebhookDelivery, WebhookEndpoint } from "../../records/webhook";
import { timeouts } from "../../timeouts";
import { Outbox, type SendResult } from "../outbox";
import { post } from "./post";
import { deliveriesOf, endpointsDoc, finishedFields, waitingFields } from "./store";

// As the Standard Webhooks specification has it.

const PREFIX = "whsec_";

export function newWebhookSecret(): string {
  return `${PREFIX}${randomBytes(32).toString("base64")}`;
}

/** A receiver accepts the message if it knows any one of `secrets`. */
export function signedHeaders(
  secrets: string[],
  messageId: string,
  body: string,
  now: number,
): Record<string, string> {
  const timestamp = String(Math.floor(now / SECOND));
  const signatures = secrets.map((secret) => {
    const hmac = createHmac("sha256", Buffer.from(secret.slice(PREFIX.length), "base64"));
    return `v1,${hmac.update(`${messageId}.${timestamp}.${body}`).digest("base64")}`;
  });
  return {
    "webhook-id": messageId,
    "webhook-timestamp": timestamp,
    "webhook-signature": signatures.join(" "),
  };
}

/** The specification's example. The last is repeated until the delivery's time is up. */
const WAITS = [5 * SECOND, 5 * MINUTE, 30 * MINUTE, 2 * HOUR, 5 * HOUR, 10 * HOUR];
const LONGEST_WAIT = 14 * HOUR;
const JITTER = 0.1;

/** Deliveries that failed together come back apart. */
export function retryWait(failures: number): number {
  return Math.round((WAITS[failures - 1] ?? LONGEST_WAIT) * (1 - JITTER * Math.random()));
}

/** What a `Retry-After` header asks for, in seconds or as a date, up to a day. */
export function parseRetryAfter(header: string | undefined, now: number): number {
  const text = header?.trim() ?? "";
  const wait = /^\d+$/.test(text) ? Number(text) * SECOND : Date.parse(text) - now;
  return wait > 0 ? Math.min(wait, DAY) : 0;
}

const GONE = 410;
/** These say that the endpoint can take nothing now, whatever the event. */
const OVERLOADED = [429, 502, 503, 504];

/** Not a `Scope`, as that imports this file. */
class Owner extends CreatorData {}

export const messageIdOf = ({ id }: WebhookDelivery): string => `msg_${id}`;

function secretsOf({ sealedSecret, oldSecret }: WebhookEndpoint, now: number): string[] {
  const old = oldSecret && now < oldSecret.until ? [oldSecret.sealed] : [];
  return [sealedSecret, ...old].map((sealed) => unseal(sealed));
}

function turnOff(owner: Owner, gone: WebhookEndpoint): Promise<void> {
  return commitChange({ auditLog: owner.auditLog, actor: SYSTEM }, async ({ tx, audit }) => {
    const snapshot = await loadSnapshot(endpointsDoc(owner));
    const stored = snapshot.data();
    // It may have been given another URL since the try began.
    const isIt = ({ enabled, sealedUrl }: WebhookEndpoint): boolean =>
      enabled && sealedUrl === gone.sealedUrl;
    if (!stored?.all.some(isIt)) return;
    const off = { enabled: false, disabledReason: "gone" } as const;
    const all = stored.all.map((one) => (isIt(one) ? { ...one, ...off } : one));
    setIfUnchanged(tx, snapshot, { ...stored, all });
    const details = { webhookId: gone.id, fields: ["enabled"] };
    audit("webhook.updated", { productId: gone.productId, details });
  });
}

async function deliver(delivery: WebhookDelivery): Promise<SendResult<WebhookDelivery>> {
  const { creatorId, webhookId, body } = delivery;
  const owner = new Owner(creatorId);
  const [endpoints] = await loadBatched([endpointsDoc(owner)]);
  const endpoint = endpoints.data()?.all.find(({ id }) => id === webhookId);
  const at = Date.now();
  if (!endpoint?.enabled) {
    const lastTry = { at, httpStatus: null, failure: "The endpoint was turned off." };
    return { delivered: false, isFinal: true, fields: { lastTry } };
  }

  const signed = signedHeaders(secretsOf(endpoint, at), messageIdOf(delivery), body, at);
  const headers = { "content-type": "application/json", ...signed };
  const reply = await post(unseal(endpoint.sealedUrl), headers, body, timeouts.webhook);
  const httpStatus = "status" in reply ? reply.status : null;
  const delivered = httpStatus !== null && httpStatus >= 200 && httpStatus < 300;
  const failure = "failure" in reply ? reply.failure : `The endpoint answered ${httpStatus}.`;
  const lastTry = { at, httpStatus, failure: delivered ? null : failure };
  const notes = { attempts: delivery.attempts + 1, lastTry };
  if (delivered) return { delivered, fields: notes };

  if (httpStatus === GONE) await turnOff(owner, endpoint);
  const isFinal = httpStatus === GONE || at >= delivery.giveUpAt;
  if (isFinal) log("WARNING", "webhook given up on", { creatorId, webhookId, httpStatus });
  const leastWait = "status" in reply ? parseRetryAfter(reply.retryAfter, Date.now()) : 0;
  const isDown = httpStatus === null || OVERLOADED.includes(httpStatus) || leastWait > 0;
  return { delivered, fields: notes, isFinal, minWait: leastWait, isDown };
}

export const webhookOutbox = new Outbox<WebhookDelivery>({
  docOf: ({ creatorId, id }) => deliveriesOf(new Owner(creatorId)).doc(String(id)),
  isReady: () => Promise.resolve(true),
  // Only a person tries one that is settled, and that starts its tries afresh.
  refresh: (delivery) =>
    Promise.resolve(
      delivery.status === "waiting" ? delivery : { ...delivery, ...waitingFields(Date.now()) },
    ),
  deliver,
  retryWait,
  settled: finishedFields,
});

/** How many of a batch one endpoint is sent at a time. */
const AT_ONCE = 4;

/**
 * Works through one endpoint's deliveries while there is time, and says whether it turned out to be
 * down. Then the rest are left alone, as each would only wait out its own timeout.
 */
export async function sendToEndpoint(
  deliveries: WebhookDelivery[],
  tryOne: (delivery: WebhookDelivery) => Promise<SendResult<WebhookDelivery> | undefined>,
  hasTime: () => boolean,
): Promise<{ isDown: boolean }> {
  const rest = deliveries.values();
  let isDown = false;
  const work = async (): Promise<void> => {
    for (const delivery of rest) {
      if (isDown || !hasTime()) return;
      if ((await tryOne(delivery))?.isDown) isDown = true;
    }
  };
  const ended = await Promise.allSettled(Array.from({ length: AT_ONCE }, work));
  for (const one of ended) if (one.status === "rejected") throw one.reason;
  return { isDown };
}

/** The first tries of a change's deliveries. Any that is passed over falls due as its claim ends. */
export async function sendFirstTries(deliveries: WebhookDelivery[]): Promise<void> {
  const claimedUntil = Math.min(...deliveries.map((delivery) => delivery.claimedUntil));
  const hasTime = (): boolean => Date.now() + 2 * timeouts.webhook < claimedUntil;
  const sendTo = (webhookId: number): Promise<unknown> =>
    sendToEndpoint(
      deliveries.filter((delivery) => delivery.webhookId === webhookId),
      (delivery) => webhookOutbox.sendReserved(delivery, true),
      hasTime,
    ).catch((error: unknown) =>
      log("WARNING", "webhook left to maintenance", { webhookId, error: describeError(error) }),
    );
  await Promise.all([...new Set(deliveries.map(({ webhookId }) => webhookId))].map(sendTo));
}
