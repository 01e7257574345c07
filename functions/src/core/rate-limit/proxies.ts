import ipaddr from "ipaddr.js";
import { LRUCache } from "lru-cache";
import { ApiError } from "../../shared/errors";
import { MINUTE } from "../../shared/time";
import { log } from "../log";
import type { ApiRequest } from "../request/context";
import { type Bucket, draw, refill, secondsUntilToken, takeToken } from "./limiter";
import { type LimitName, periodOf, PROXY_FACTOR } from "./limits";

// A relay passes on a request and names its caller. It should be one of Hosting's proxies, but
// anyone can claim to be one, so what a relay says is believed only within bounds.

const REMEMBERED_RELAYS = 10_000;

/** In memory, as a second document would add a read and a write to every validation. */
const allowances = new LRUCache<string, Bucket>({ max: REMEMBERED_RELAYS });
let warnedAt = -Infinity;

/** Wide enough that one customer's requests, by whichever of Google's proxies, mostly share it. */
function networkOf(relay: string): string {
  const bare = relay.replace("/64", "");
  if (!ipaddr.isValid(bare)) return relay;
  const address = ipaddr.parse(bare);
  return address
    .toByteArray()
    .slice(0, address.kind() === "ipv4" ? 2 : 4)
    .join(".");
}

function refusal(name: LimitName, limit: number, allowance: Bucket): ApiError {
  // A 429 is not logged, but this one may be turning honest customers away.
  if (Date.now() - warnedAt >= MINUTE) {
    warnedAt = Date.now();
    log("WARNING", "relay over its allowance", {
      limit: name,
      remedy: "Unless this is a flood, raise that limit with updateSettings.",
    });
  }
  const wait = secondsUntilToken(allowance, limit * PROXY_FACTOR, periodOf(name));
  return new ApiError("rate_limit_exceeded", `Too many requests. Try again in ${wait} s.`, {
    "X-RateLimit-Limit": String(limit),
    "X-RateLimit-Remaining": "0",
    "Retry-After": String(wait),
  });
}

/** `takeToken`, for a limit that counts by address. */
export function takeAddressToken(
  name: LimitName,
  { address, proxy: relay }: Pick<ApiRequest, "address" | "proxy">,
  limit: number,
): ReturnType<typeof takeToken> {
  if (relay === undefined) return takeToken(name, address, limit);
  const key = `${name} ${limit} ${relay}`;
  const allowance = refill(allowances.get(key), limit * PROXY_FACTOR, Date.now(), periodOf(name));
  const { granted, left } = draw(allowance, 1);
  if (granted === 0) throw refusal(name, limit, left);

  // With the network in its name, a forger cannot empty the bucket of a customer, or of Stripe.
  const taken = takeToken(name, `${address} via ${networkOf(relay)}`, limit);
  // A caller over its own limit has thrown by now, and so spends nothing that its neighbours need.
  allowances.set(key, left);
  return taken;
}
