import { randomUUID } from "node:crypto";
import type { ServerResponse } from "node:http";
import { pipeline } from "node:stream/promises";
import { loadOperation, type OperationName } from "../catalog";
import { describeError, log } from "../core/log";
import type { ApiRequest } from "../core/request/context";
import { dispatch } from "../core/request/dispatch";
import type { Operation } from "../core/request/operation";
import { ApiError } from "../shared/errors";
import { directSource } from "./address";
import { isCrossOrigin, splitCredential } from "./credentials";
import { type Fields, type HttpRequest, parseBody, rawBodyOf, readQuery } from "./input";

/** A reply with a content type of its own. */
export class TextBody {
  constructor(
    readonly type: string,
    readonly text: string,
  ) {}
}

/** How an API or another product's protocol spells a request and its reply. It holds no rule. */
export interface Dialect {
  defaultCreator?: string;
  /** Its callers hold no API key, so whatever is in Authorization is not looked up as one. */
  anonymous?: boolean;
  /** Its forms follow another parser's rules, so all of its input comes from `pathFields`. */
  readsOwnFields?: boolean;
  /** Which operation the request is for. Throws a 404 if there is none. */
  operation(headers: HttpRequest["headers"]): OperationName;
  methods(operation: Operation): string[];
  rename(fields: Fields, source: "query" | "body"): Fields;
  /** Input that the path itself carries. */
  pathFields?(): Fields;
  success(result: object, reply: ApiRequest["reply"]): unknown;
  failure(error: ApiError, reply: ApiRequest["reply"]): unknown;
}

const JSON_TYPE = "application/json; charset=utf-8";
const EVERY_REPLY = { "Cache-Control": "no-store", "X-Content-Type-Options": "nosniff" };
const CROSS_ORIGIN = {
  "Access-Control-Allow-Origin": "*",
  "Access-Control-Expose-Headers":
    "Retry-After, X-RateLimit-Limit, X-RateLimit-Remaining, X-Request-Id",
};

function preflight(methods: string[]): Record<string, string> {
  return {
    "Access-Control-Allow-Methods": methods.join(", "),
    "Access-Control-Allow-Headers":
      "Authorization, Content-Type, Idempotency-Key, X-API-Key, X-LicenceForge-Key",
    "Access-Control-Max-Age": "86400",
  };
}

async function answer(
  request: HttpRequest,
  dialect: Dialect,
  name: OperationName,
  { requestId, reply, ...source }: Pick<ApiRequest, "requestId" | "reply" | "address" | "proxy">,
): Promise<unknown> {
  const operation = await loadOperation(name);
  const methods = dialect.methods(operation);
  const isPublic = operation.access === "public" && !operation.cookie;
  if (isPublic) Object.assign(reply.headers, CROSS_ORIGIN);
  if (request.method === "OPTIONS") {
    Object.assign(reply.headers, isPublic ? preflight(methods) : { Allow: methods.join(", ") });
    reply.status = 204;
    return undefined;
  }
  if (!methods.includes(request.method ?? "")) {
    const message = `Use ${methods.join(" or ")} here.`;
    throw new ApiError("method_not_allowed", message, { Allow: methods.join(", ") });
  }

  if (operation.cookie && isCrossOrigin(request.headers)) {
    throw new ApiError("forbidden", "Only this server's own pages may sign in or out.");
  }

  const { readsOwnFields } = dialect;
  const query = readsOwnFields ? {} : dialect.rename(readQuery(request, operation), "query");
  const rawBody = rawBodyOf(request, operation.maxBody);
  const body =
    readsOwnFields || operation.rawBody ? {} : dialect.rename(parseBody(request, rawBody), "body");
  const { credential, fields } = splitCredential(operation, request.headers, query, body);
  const result = await dispatch(operation, {
    requestId,
    operationName: name,
    fields: { ...fields, ...dialect.pathFields?.() },
    credential: dialect.anonymous ? undefined : credential,
    headers: request.headers,
    rawBody,
    ...source,
    defaultCreator: dialect.defaultCreator,
    reply,
  });
  return dialect.success(result, reply);
}

function masked(error: unknown, requestId: string): ApiError {
  if (error instanceof ApiError) return error;
  const message = `Something went wrong. The log has the details under request ${requestId}.`;
  return new ApiError("internal_error", message, {}, { cause: error });
}

function send(response: ServerResponse, status: number, headers: object, body: unknown): void {
  const { type, text } =
    body instanceof TextBody
      ? body
      : new TextBody(JSON_TYPE, body === undefined ? "" : JSON.stringify(body));
  const content = text && {
    "Content-Type": type,
    "Content-Length": Buffer.byteLength(text),
  };
  response.writeHead(status, { ...headers, ...content }).end(text);
}

/** Serves one HTTP request from start to finish, and logs one line about it. */
export async function exchange(
  request: HttpRequest,
  response: ServerResponse,
  dialect: Dialect,
  sourceOf = directSource,
): Promise<void> {
  const started = performance.now();
  const requestId = randomUUID();
  const reply: ApiRequest["reply"] = { headers: { ...EVERY_REPLY, "X-Request-Id": requestId } };
  let name: OperationName | undefined;
  let failure: ApiError | undefined;
  let body: unknown;

  try {
    name = dialect.operation(request.headers);
    body = await answer(request, dialect, name, { requestId, reply, ...sourceOf(request) });
  } catch (error) {
    failure = masked(error, requestId);
    reply.status = failure.status;
    Object.assign(reply.headers, failure.headers);
    body = dialect.failure(failure, reply);
  }

  const status = reply.status ?? 200;
  // A flood must not become a bill for log lines.
  if (status !== 429) {
    log(status >= 500 ? "ERROR" : "INFO", "request", {
      requestId,
      operation: name,
      status,
      code: failure?.code,
      error: failure && status >= 500 ? describeError(failure) : undefined,
      ms: Math.round(performance.now() - started),
    });
  }
  if (!reply.stream) return send(response, status, reply.headers, body);
  // A customer who stops a download is no fault of the server's.
  await pipeline(reply.stream, response.writeHead(status, reply.headers)).catch(() => undefined);
}
