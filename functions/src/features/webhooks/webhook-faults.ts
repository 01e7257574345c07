import { Scope } from "../../core/auth/scope";
import { everyCreators, readAll } from "../../core/firestore";
import { SYSTEM } from "../../core/records/audit-event";
import { type Endpoint, endpointsRecord } from "../../core/records/webhook";
import { ENDPOINTS } from "../../core/webhooks/store";
import { countDeliveries } from "./deliveries";
import { endpointsOf } from "./endpoints";

/** The operator's check looks at this many creators. A creator's own check is always whole. */
const MAX_CREATORS = 100;

const WHY_OFF = {
  gone: "it answered 410 Gone",
  key_revoked: "the API key that set it up was revoked",
};

async function faultOf(scope: Scope, endpoint: Endpoint): Promise<string[]> {
  const name = `Webhook ${endpoint.id} of ${scope.creatorId}`;
  if (endpoint.disabledReason) {
    const why = WHY_OFF[endpoint.disabledReason];
    return [`${name} was turned off, as ${why}. Check its URL and turn it on, or delete it.`];
  }
  const count = endpoint.enabled ? await countDeliveries(scope, endpoint.id, "given_up") : 0;
  if (count === 0) return [];
  return [`${name} has events that were given up on: ${count}. Mend it, then send them again.`];
}

async function everyEndpoint(scope: Scope | undefined): Promise<[Scope, Endpoint][]> {
  if (scope) return (await endpointsOf(scope)).map((endpoint) => [scope, endpoint]);
  const stored = await readAll(everyCreators(ENDPOINTS, endpointsRecord).limit(MAX_CREATORS));
  return stored.flatMap(({ creatorId, all }) =>
    all.map((endpoint): [Scope, Endpoint] => [new Scope(creatorId, SYSTEM), endpoint]),
  );
}

/** What a person must mend, for one creator or for all. Undefined if there are no webhooks. */
export async function webhookFaults(scope: Scope | undefined): Promise<string[] | undefined> {
  const endpoints = await everyEndpoint(scope);
  if (endpoints.length === 0) return undefined;
  return (await Promise.all(endpoints.map((found) => faultOf(...found)))).flat();
}
