import { isIP } from "node:net";
import ipaddr from "ipaddr.js";
import { parseUrl } from "../../shared/url";

export interface Site {
  /** The same for every spelling of one site: its host, less `www.`, and any unusual port. */
  identity: string;
  url: string;
  host: string;
  /** Its path in lower case, such as `/blog`. Empty at the root. */
  folder: string;
  isDev: boolean;
}

const DEFAULT_PORTS = ["", "80", "443"];
const HOST = /^([a-z0-9_-]{1,63}(\.[a-z0-9_-]{1,63})*|\[[0-9a-f:]+\])$/;
/** In `example.com:8080`, the colon starts a port. */
const SCHEME = /^[a-z][a-z0-9+.-]*:(?!\d+([/?#]|$))/i;

/** Undefined if the text is not the address of a web site. */
export function parseSite(text: string): Site | undefined {
  // URL would take the first folder of a bare path for a host.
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

/** The site as a product with `seatPerFolder` counts it. */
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

/** `dev-tools` and `test-prep` are ordinary names, so only `staging` counts beside a hyphen. */
const DEV_LABEL = /^(dev|local|stage|test)\d*$|(^|-)staging\d*(-|$)/;
/** A name registered under a country's second level, such as `stage.co.uk`, is no subdomain. */
const COUNTRY_DOMAIN = /\.(ac|co|com|edu|go|gob|gov|ltd|me|ne|net|or|org)\.[a-z]{2}$/;

export function isDevHost(host: string): boolean {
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

/** A pattern is a host, in which one `*` stands for one or more characters. */
export function matchesPattern(host: string, pattern: string): boolean {
  const [start = "", end] = pattern.replace(/^www\./, "").split("*");
  if (end === undefined) return host === start;
  return host.length > start.length + end.length && host.startsWith(start) && host.endsWith(end);
}
