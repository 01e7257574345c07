import { CreatorData } from "../auth/creator-data";
import { commitChange } from "../change";
import { unseal } from "../crypto";
import { log } from "../log";
import { type Attempt, Outbox } from "../outbox";
import { SYSTEM } from "../records/audit-event";
import type { Delivery, Endpoint } from "../records/webhook";
import { readShared } from "../shared-read";
import { SECOND } from "../time";
import { readSnapshot, setIfUnchanged } from "../unlocked";
import { post } from "./post";
import { askedWait, retryWait } from "./retries";
import { signedHeaders } from "./signature";
import { deliveriesOf, endpointsDoc, settled, waitingFrom } from "./store";

export const TIMEOUT = 15 * SECOND;
const GONE = 410;
/** These say that the endpoint can take nothing now, whatever the event. */
const OVERLOADED = [429, 502, 503, 504];

/** Not a `Scope`, as that imports this file. */
class Owner extends CreatorData {}

export const messageId = ({ id }: Delivery): string => `msg_${id}`;

function secretsOf({ sealedSecret, oldSecret }: Endpoint, now: number): string[] {
  const old = oldSecret && now < oldSecret.until ? [oldSecret.sealed] : [];
  return [sealedSecret, ...old].map((sealed) => unseal(sealed));
}

function turnOff(owner: Owner, gone: Endpoint): Promise<void> {
  return commitChange(owner.auditLog, SYSTEM, async ({ tx, audit }) => {
    const snapshot = await readSnapshot(endpointsDoc(owner));
    const stored = snapshot.data();
    // It may have been given another URL since the try began.
    const isIt = ({ enabled, sealedUrl }: Endpoint): boolean =>
      enabled && sealedUrl === gone.sealedUrl;
    if (!stored?.all.some(isIt)) return;
    const off = { enabled: false, disabledReason: "gone" } as const;
    const all = stored.all.map((one) => (isIt(one) ? { ...one, ...off } : one));
    setIfUnchanged(tx, snapshot, { ...stored, all });
    const details = { webhookId: gone.id, fields: ["enabled"] };
    audit("webhook.updated", { productId: gone.productId, details });
  });
}

async function deliver(delivery: Delivery): Promise<Attempt<Delivery>> {
  const { creatorId, webhookId, body } = delivery;
  const owner = new Owner(creatorId);
  const [endpoints] = await readShared([endpointsDoc(owner)]);
  const endpoint = endpoints?.all.find(({ id }) => id === webhookId);
  const at = Date.now();
  if (!endpoint?.enabled) {
    const lastTry = { at, httpStatus: null, failure: "The endpoint was turned off." };
    return { delivered: false, isFinal: true, notes: { lastTry } };
  }

  const signed = signedHeaders(secretsOf(endpoint, at), messageId(delivery), body, at);
  const headers = { "content-type": "application/json", ...signed };
  const reply = await post(unseal(endpoint.sealedUrl), headers, body, TIMEOUT);
  const httpStatus = "status" in reply ? reply.status : null;
  const delivered = httpStatus !== null && httpStatus >= 200 && httpStatus < 300;
  const failure = "failure" in reply ? reply.failure : `The endpoint answered ${httpStatus}.`;
  const lastTry = { at, httpStatus, failure: delivered ? null : failure };
  const notes = { attempts: delivery.attempts + 1, lastTry };
  if (delivered) return { delivered, notes };

  if (httpStatus === GONE) await turnOff(owner, endpoint);
  const isFinal = httpStatus === GONE || at >= delivery.giveUpAt;
  if (isFinal) log("WARNING", "webhook given up on", { creatorId, webhookId, httpStatus });
  const leastWait = "status" in reply ? askedWait(reply.retryAfter, Date.now()) : 0;
  const isDown = httpStatus === null || OVERLOADED.includes(httpStatus) || leastWait > 0;
  return { delivered, notes, isFinal, leastWait, isDown };
}

export const webhookOutbox = new Outbox<Delivery>({
  docOf: ({ creatorId, id }) => deliveriesOf(new Owner(creatorId)).doc(String(id)),
  isReady: () => Promise.resolve(true),
  // Only a person tries one that is settled, and that starts its tries afresh.
  refresh: (delivery) =>
    Promise.resolve(
      delivery.status === "waiting" ? delivery : { ...delivery, ...waitingFrom(Date.now()) },
    ),
  deliver,
  retryWait,
  settled,
});
