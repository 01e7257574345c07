// Parses the address of a web site, and tells a development site from a live one.
import { isIP } from "node:net";
import ipaddr from "ipaddr.js";
import { parseUrl } from "../../shared/url";

export interface Site {
  /** Its host without `www.`, and any unusual port. Every spelling of one site gives the same. */
  identity: string;
  url: string;
  host: string;
  /** Its path in lower case, such as `/blog`. Empty at the root. */
  folder: string;
  /** Whether it is known to be a development or staging site, whatever the product. */
  isDev: boolean;
}

const DEFAULT_PORTS = ["", "80", "443"];
const HOST = /^([a-z0-9_-]{1,63}(\.[a-z0-9_-]{1,63})*|\[[0-9a-f:]+\])$/;
/** Matches a leading scheme. In `example.com:8080` the colon starts a port, so that has none. */
const SCHEME = /^[a-z][a-z0-9+.-]*:(?!\d+([/?#]|$))/i;

/** Parses a site's address, with or without its scheme. Undefined if the text is not one. */
export function parseSite(text: string): Site | undefined {
  // Refuses a bare path, as URL would take its first folder for a host.
  if (/^(\/(?!\/)|\\)/.test(text)) return undefined;
  const url = parseUrl(SCHEME.test(text) ? text : `https://${text.replace(/^\/\//, "")}`);
  if (!url) return undefined;
  const host = url.hostname.replace(/\.$/, "").replace(/^www\.(?=.+\.)/, "");
  if (!/^https?:$/.test(url.protocol) || !HOST.test(host) || host.length > 253) return undefined;
  return {
    identity: DEFAULT_PORTS.includes(url.port) ? host : `${host}:${url.port}`,
    url: url.origin,
    host,
    folder: ["", ...url.pathname.toLowerCase().split("/").filter(Boolean)].join("/"),
    isDev: isDevHost(host),
  };
}

/** Makes a site's folder part of its identity, which is how a product with `seatPerFolder` counts it. */
export function withFolderInIdentity(site: Site): Site {
  return { ...site, identity: site.identity + site.folder, url: site.url + site.folder };
}

const LOCAL_DOMAINS = ["localhost", "local", "test", "ddev.site", "lndo.site"];

/** Where hosting companies put a site that has no domain of its own yet, and its staging copies. */
const HOSTING_DOMAINS = [
  "cloudwaysapps.com",
  "flywheelsites.com",
  "flywheelstaging.com",
  "instawp.xyz",
  "kinsta.cloud",
  "myftpupload.com",
  "mystagingwebsite.com",
  "pantheonsite.io",
  "sg-host.com",
  "wpcomstaging.com",
  "wpengine.com",
  "wpenginepowered.com",
];

/**
 * Matches a subdomain that marks a development site. Only `staging` counts beside a hyphen, as
 * `dev-tools` and `test-prep` are ordinary names.
 */
const DEV_LABEL = /^(dev|local|stage|test)\d*$|(^|-)staging\d*(-|$)/;
/** Matches a country's second-level domain. In `stage.co.uk`, `stage` is not a subdomain. */
const COUNTRY_DOMAIN = /\.(ac|co|com|edu|go|gob|gov|ltd|me|ne|net|or|org)\.[a-z]{2}$/;

function isDevHost(host: string): boolean {
  const address = host.replace(/^\[|\]$/g, "");
  if (isIP(address)) {
    return ["loopback", "private", "uniqueLocal"].includes(ipaddr.process(address).range());
  }
  const subdomains = host.split(".").slice(0, COUNTRY_DOMAIN.test(host) ? -3 : -2);
  return (
    host === "localhost" ||
    [...LOCAL_DOMAINS, ...HOSTING_DOMAINS].some((domain) => host.endsWith(`.${domain}`)) ||
    subdomains.some((label) => DEV_LABEL.test(label))
  );
}

/**
 * Whether a host matches one of a product's `devSites`, in which one `*` stands for one or more
 * characters.
 */
export function matchesPattern(host: string, pattern: string): boolean {
  const [start = "", end] = pattern.replace(/^www\./, "").split("*");
  if (end === undefined) return host === start;
  return host.length > start.length + end.length && host.startsWith(start) && host.endsWith(end);
}
