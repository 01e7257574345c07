import type { Query } from "@google-cloud/firestore";
import { Scope } from "../../../core/auth/scope";
import { collectionGroup } from "../../../core/db/client";
import { loadAll } from "../../../core/db/reads";
import {
  DELIVERIES_COLLECTION,
  deliveriesOf,
  ENDPOINTS_COLLECTION,
} from "../../../core/outbox/webhooks/store";
import { SYSTEM } from "../../../core/records/audit";
import {
  deliveryRecord,
  endpointsRecord,
  type WebhookDelivery,
  type WebhookEndpoint,
} from "../../../core/records/webhook";
import { newestFirst } from "../../../core/request/paging";
import { loadDeliveryCount } from "../../webhooks/deliveries";
import { loadVisibleEndpoints } from "../../webhooks/endpoints";

/** The operator's check looks at this many creators. A creator's own check is always whole. */
const MAX_CREATORS = 100;
/** The operator's overview reads this many events that were given up on in one call. */
const PAGE = 1000;

const WHY_OFF = {
  gone: "it answered 410 Gone",
  key_revoked: "the API key that set it up was revoked",
};

async function givenUpAmong(deliveries: Query<WebhookDelivery>): Promise<number[]> {
  const givenUp = deliveries.where("status", "==", "given_up");
  const found = await loadAll(givenUp.withConverter(null).select("webhookId"));
  return found.map(({ webhookId }) => Number(webhookId));
}

/** A full page is followed by the next webhook's, so that one long backlog hides no other. */
async function givenUpAnywhere(after = 0): Promise<number[]> {
  const rest = collectionGroup(DELIVERIES_COLLECTION, deliveryRecord).where(
    "webhookId",
    ">",
    after,
  );
  const page = await givenUpAmong(rest.orderBy("webhookId").orderBy("dueAt").limit(PAGE));
  return page.length < PAGE ? page : [...page, ...(await givenUpAnywhere(page.at(-1)))];
}

/** The webhooks that have given up on an event. For one creator, only the latest to do so. */
async function givingUp(scope: Scope | undefined, endpoints: WebhookEndpoint[]): Promise<number[]> {
  const ids = endpoints.filter(({ enabled }) => enabled).map(({ id }) => id);
  if (ids.length === 0) return [];
  const found = scope
    ? await givenUpAmong(newestFirst(deliveriesOf(scope).where("webhookId", "in", ids)).limit(1))
    : await givenUpAnywhere();
  return ids.filter((id) => found.includes(id));
}

async function faultOf(
  scope: Scope,
  endpoint: WebhookEndpoint,
  glanced?: number[],
): Promise<string[]> {
  const name = `Webhook ${endpoint.id} of ${scope.creatorId}`;
  if (endpoint.disabledReason) {
    const why = WHY_OFF[endpoint.disabledReason];
    return [`${name} was turned off, as ${why}. Check its URL and turn it on, or delete it.`];
  }
  if (glanced) {
    const fault = `${name} has events that were given up on. Mend it, then send them again.`;
    return glanced.includes(endpoint.id) ? [fault] : [];
  }
  const count = endpoint.enabled ? await loadDeliveryCount(scope, endpoint.id, "given_up") : 0;
  if (count === 0) return [];
  return [`${name} has events that were given up on: ${count}. Mend it, then send them again.`];
}

async function everyEndpoint(
  scope: Scope | undefined,
  own?: WebhookEndpoint[],
): Promise<[Scope, WebhookEndpoint][]> {
  if (scope) return (await loadVisibleEndpoints(scope, own)).map((endpoint) => [scope, endpoint]);
  const stored = await loadAll(
    collectionGroup(ENDPOINTS_COLLECTION, endpointsRecord).limit(MAX_CREATORS),
  );
  return stored.flatMap(({ creatorId, all }) =>
    all.map((endpoint): [Scope, WebhookEndpoint] => [new Scope(creatorId, SYSTEM), endpoint]),
  );
}

/**
 * What a person must mend, for one creator or for all. Undefined if there are no webhooks. The
 * overview gives its creator's `own` endpoints, and gets a quicker answer with no counts.
 */
export async function tryLoadWebhookFaults(
  scope: Scope | undefined,
  own?: WebhookEndpoint[],
): Promise<string[] | undefined> {
  const endpoints = await everyEndpoint(scope, own);
  if (endpoints.length === 0) return undefined;
  const glanced =
    own &&
    (await givingUp(
      scope,
      endpoints.map(([, endpoint]) => endpoint),
    ));
  return (await Promise.all(endpoints.map((found) => faultOf(...found, glanced)))).flat();
}
