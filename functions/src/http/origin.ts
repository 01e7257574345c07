import type { IncomingHttpHeaders } from "node:http";
import { parseUrl } from "../shared/url";

/** Whether a browser says that another site's page made this request. */
export function isCrossOrigin(headers: IncomingHttpHeaders): boolean {
  const site = headers["sec-fetch-site"];
  if (site !== undefined) return site !== "same-origin" && site !== "none";
  const { origin } = headers;
  if (origin === undefined) return false;
  // Behind Hosting, Host is the function's own, and the page's is in X-Forwarded-Host.
  const host = headers["x-forwarded-host"] ?? headers.host;
  return host === undefined || parseUrl(origin)?.host !== host;
}
