// Works out the caller's network address, which the public rate limits count by.
import type { IncomingMessage } from "node:http";
import { isIP, isIPv4 } from "node:net";
import ipaddr from "ipaddr.js";
import { clientIpHeader, hasOwnProxies, trustedProxyHops } from "../core/config";
import type { ApiRequest } from "../core/request/context";

/** The last of a header's comma-separated values, which the nearest proxy added. */
function lastEntry(request: IncomingMessage, header: string): string | undefined {
  return request.headers[header]?.toString().split(",").at(-1);
}

function fromNamedHeader(request: IncomingMessage): string | undefined {
  const header = clientIpHeader();
  return header && lastEntry(request, header);
}

function fromForwardedFor(request: IncomingMessage): string | undefined {
  // A caller can put anything on the left. Only what the trusted proxies appended is believed.
  const hops = trustedProxyHops();
  const forwarded = String(request.headers["x-forwarded-for"] ?? "").split(",");
  return hops > 0 ? forwarded.at(-hops) : undefined;
}

/** Writes an address one way for each caller: with no port, and for IPv6 as its /64. */
export function canonicalAddress(text: string | undefined): string | undefined {
  const bare = text?.trim().replace(/^\[(.*)\](?::\d+)?$|^([\d.]+):\d+$/, "$1$2");
  if (!bare || !isIP(bare)) return undefined;
  if (isIPv4(bare)) return bare;
  const address = ipaddr.IPv6.parse(bare.replace(/%.*/, ""));
  if (address.isIPv4MappedAddress()) return address.toIPv4Address().toString();
  // One subscriber has a whole /64 to pick from.
  return `${new ipaddr.IPv6([...address.parts.slice(0, 4), 0, 0, 0, 0]).toString()}/64`;
}

export type RequestSource = Pick<ApiRequest, "address" | "proxy">;

/** The address that reached the first trusted proxy, or else the socket's own. */
function connectingAddress(request: IncomingMessage): string {
  return (
    canonicalAddress(fromNamedHeader(request)) ??
    canonicalAddress(fromForwardedFor(request)) ??
    canonicalAddress(request.socket.remoteAddress) ??
    "unknown"
  );
}

/** Where a request to a function's own URL came from. */
export function directSource(request: IncomingMessage): RequestSource {
  return { address: connectingAddress(request) };
}

/**
 * Where a request to the gateway came from. Through Hosting, what connects is one of Google's
 * proxies, and a header names the customer. Anyone can send that header: see
 * core/rate-limit/proxies.ts.
 */
export function gatewaySource(request: IncomingMessage): RequestSource {
  const connecting = connectingAddress(request);
  const named = hasOwnProxies()
    ? undefined
    : canonicalAddress(lastEntry(request, "fastly-client-ip"));
  return named ? { address: named, proxy: connecting } : { address: connecting };
}
