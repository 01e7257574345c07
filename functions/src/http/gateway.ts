import type { ServerResponse } from "node:http";
import { gatewaySource } from "./address";
import { functionDialect } from "./dialect";
import { exchange } from "./exchange";
import { type HttpRequest, splitUrl } from "./input";
import { restDialect } from "./rest/dialect";
import { REST_PREFIX } from "./rest/routes";

const EDD = "/api/edd/";
const FEEDS = "/api/feeds/";
const LEMON_SQUEEZY = "/api/lemonsqueezy/";

/** Serves the REST API, the update feeds, and every operation at `/api/<operation>`, from one function. */
export async function serveGateway(request: HttpRequest, response: ServerResponse): Promise<void> {
  const url = splitUrl(request);
  // Some of a function's own URLs leave its name at the start of the path.
  const path = url.path.replace(/^\/gateway(?=\/)|\/$/g, "");
  if (path === "/api/openapi.json")
    return (await import("./openapi/document")).serveOpenApi(response);
  if (path.startsWith(EDD)) {
    const { eddDialect } = await import("./edd/dialect");
    return exchange(request, response, eddDialect(path.slice(EDD.length), request), gatewaySource);
  }
  if (path.startsWith(FEEDS)) {
    const { feedDialect } = await import("./feeds/dialect");
    const feed = feedDialect(path.slice(FEEDS.length), request.headers);
    return exchange(request, response, feed, gatewaySource);
  }
  if (path.startsWith(LEMON_SQUEEZY)) {
    const { lemonSqueezyDialect } = await import("./lemon-squeezy/dialect");
    const dialect = lemonSqueezyDialect(path.slice(LEMON_SQUEEZY.length));
    return exchange(request, response, dialect, gatewaySource);
  }
  const dialect = path.startsWith("/wp-json")
    ? restDialect(request.method ?? "", path.replace(REST_PREFIX, ""), url.query)
    : functionDialect(path.replace(/^\/api\//, ""));
  return exchange(request, response, dialect, gatewaySource);
}
