// Guards against server-side request forgery. A seller chooses a webhook's URL, so that URL must
// not reach the server's own network.
import { isIP } from "node:net";
import ipaddr from "ipaddr.js";
import { parseUrl } from "../../../shared/url";
import { isLocal } from "../../config";

export const MAX_URL_LENGTH = 2000;

const NOT_HTTPS = "must start with https://";
const NOT_PUBLIC = "must be on the public internet, not on a private or local network";

const GLOBAL_IPV6 = ipaddr.IPv6.parseCIDR("2000::/3");
const LOOPBACK_NAME = /(^|\.)localhost\.?$/;
const PRIVATE_NAME = /^[^.]+\.?$|\.(localhost|localdomain|local|internal|home\.arpa)\.?$/;

/**
 * Whether an address is on the public internet.
 *
 * An IPv6 address that carries an IPv4 one never is, as a gateway could unwrap it. Mapped,
 * compatible and NAT64 addresses lie outside 2000::/3, 6to4 and Teredo have ranges of their own,
 * and ISATAP is known by its interface id.
 */
function isPublic(address: ipaddr.IPv4 | ipaddr.IPv6): boolean {
  if (address.range() !== "unicast") return false;
  if (address instanceof ipaddr.IPv4) return true;
  const [flags = 0, marker] = address.parts.slice(4);
  const isIsatap = (flags & ~0x0300) === 0 && marker === 0x5efe;
  return address.match(GLOBAL_IPV6) && !isIsatap;
}

/**
 * Allows HTTPS to a public address. A local server may also reach its own machine, with or without
 * TLS.
 */
export function mayConnect(protocol: string, address: string): boolean {
  if (!isIP(address) || !ipaddr.isValid(address)) return false;
  const parsed = ipaddr.parse(address);
  if (parsed.range() === "loopback") return isLocal();
  return protocol === "https:" && isPublic(parsed);
}

/**
 * The URL's host, if that is an IP address. `URL` has already normalised spellings such as
 * `0x7f.1`.
 */
function literalAddress(url: URL): string | undefined {
  const host = url.hostname.replace(/^\[|\]$/g, "");
  return isIP(host) ? host : undefined;
}

/**
 * Why no request may go to this URL. A host name passes, and its addresses are checked on
 * connecting.
 */
export function requestProblem(url: URL): string | undefined {
  const address = literalAddress(url);
  if (url.protocol !== "https:") {
    const isOwnMachine = address
      ? mayConnect(url.protocol, address)
      : isLocal() && LOOPBACK_NAME.test(url.hostname);
    if (url.protocol !== "http:" || !isOwnMachine) return NOT_HTTPS;
  }
  if (url.username || url.password) {
    return "must not hold a user name or password. Check each event's signature instead";
  }
  return address && !mayConnect(url.protocol, address) ? NOT_PUBLIC : undefined;
}

/**
 * Whether the host name is plainly not public. This only warns a seller early of a URL that could
 * never be delivered to: `mayConnect` is the guard.
 */
function hasPrivateName(url: URL): boolean {
  if (literalAddress(url)) return false;
  return LOOPBACK_NAME.test(url.hostname) ? !isLocal() : PRIVATE_NAME.test(url.hostname);
}

/** Why a URL cannot be saved, in words that follow its field's name. It makes no DNS look-up. */
export function urlProblem(text: string): string | undefined {
  if (text.length > MAX_URL_LENGTH) return `must be at most ${MAX_URL_LENGTH} characters`;
  const url = parseUrl(text);
  if (!url) return "must be complete, such as https://example.com/webhooks";
  return requestProblem(url) ?? (hasPrivateName(url) ? NOT_PUBLIC : undefined);
}
