import { text } from "node:stream/consumers";
import { Webhook } from "standardwebhooks";
import { listen } from "../../../local/listen";
import { db } from "../../../src/core/db/client";
import { retryWebhooks } from "../../../src/features/ops/maintenance/retry-webhooks";

const REFUSE_EVERY = 7;
const MAX_ROUNDS = 5;

/** A seller's server that now and then refuses a first try, so that retries are in play too. */
async function openReceiver() {
  const [seen, held] = [new Set(), []];
  const listener = await listen(0, async (request, response) => {
    const { headers } = request;
    const body = await text(request);
    const isNew = !seen.has(headers["webhook-id"]);
    seen.add(headers["webhook-id"]);
    const refuses = isNew && seen.size % REFUSE_EVERY === 0;
    if (!refuses) held.push({ headers, body });
    response.writeHead(refuses ? 500 : 204).end();
  });
  return { ...listener, held };
}

const byId = (a, b) => a.data.eventId - b.data.eventId;

/** One endpoint that hears every event of the shop. */
export async function webhooks({ keyward, shop: { creatorId } }) {
  const receiver = await openReceiver();
  const { secret } = await keyward.ok("createWebhook", { creatorId, url: receiver.url });
  const idsIn = async (query) => (await query.get()).docs.map((doc) => doc.get("id"));
  const earlier = await idsIn(db().collection(`creators/${creatorId}/auditEvents`));
  const deliveries = db().collection(`creators/${creatorId}/webhookDeliveries`);

  /** The instances have clocks of their own, so it is the waits that are moved. */
  async function skipWaits() {
    const { docs } = await deliveries.get();
    const planned = docs.filter((doc) => doc.get("status") === "waiting" && doc.get("dueAt"));
    await Promise.all(planned.map(({ ref }) => ref.update({ dueAt: 1, claimedUntil: 0 })));
    return planned.length;
  }

  return {
    licenseCount: 0,
    close: receiver.close,
    async finish(withoutFaults) {
      for (let round = 0; round < MAX_ROUNDS && (await withoutFaults(skipWaits)) > 0; round++)
        await Promise.all([retryWebhooks(Date.now()), retryWebhooks(Date.now())]);
    },
    check(collection) {
      // An event may come twice. A receiver knows it by its `webhook-id`.
      const events = new Map();
      for (const { headers, body } of receiver.held) {
        const event = new Webhook(secret).verify(body, headers);
        expect(events.get(headers["webhook-id"]) ?? event).toEqual(event);
        events.set(headers["webhook-id"], event);
      }
      const rows = collection("auditEvents").filter(({ id }) => !earlier.includes(id));
      const owed = rows.map(({ id, action, productId, licenseId, actor, details }) => ({
        type: action,
        timestamp: expect.any(String),
        data: { eventId: id, creatorId, productId, licenseId, actor, details },
      }));
      expect([...events.values()].sort(byId)).toEqual(owed.sort(byId));

      const stored = collection("webhookDeliveries");
      expect(stored.map(({ status }) => status)).toEqual(rows.map(() => "delivered"));
      expect(stored.length).toBeGreaterThan(REFUSE_EVERY);
    },
  };
}
