import { existsSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { ADMIN_SECRET_FILE, DataDir, dataDirPath, URL_FILE } from "../local/data-dir";
import type { OperationName, ReplyOf } from "../src/catalog";
import { codeOf, type ErrorCode } from "../src/shared/errors";
import { MINUTE, SECOND } from "../src/shared/time";
import { parseUrl } from "../src/shared/url";

/** A server, and the credential to show it. */
export interface ServerTarget {
  url: string;
  /** An API key or the admin secret. Public operations need none. */
  secret?: string;
}

function findLocalServer(): ServerTarget {
  const path = dataDirPath();
  const data = existsSync(path) ? new DataDir(path) : undefined;
  const url = data?.read(URL_FILE);
  if (!url) {
    throw new Error(
      `No Keyward is running on ${path}. Start one with \`npx keyward\`, or set KEYWARD_URL and KEYWARD_API_KEY.`,
    );
  }
  return { url, secret: process.env.ADMIN_SECRET || data?.read(ADMIN_SECRET_FILE) };
}

function parseServerUrl(text: string): string {
  const url = parseUrl(text);
  if (!url || !/^https?:$/.test(url.protocol) || url.username || url.search || url.hash)
    throw new Error("KEYWARD_URL must be a plain address, such as https://your-site.web.app.");
  return url.href.replace(/(\/api)?\/*$/, "");
}

/** The server that the environment names, or else the local one, whose secret goes to no other. */
export function findTarget(): ServerTarget {
  const { KEYWARD_URL, KEYWARD_API_KEY } = process.env;
  const server = KEYWARD_URL ? { url: parseServerUrl(KEYWARD_URL) } : findLocalServer();
  const secret = KEYWARD_API_KEY?.trim();
  // `fetch` would refuse it too, but would print it.
  if (secret && /[^ -~]/.test(secret))
    throw new Error("KEYWARD_API_KEY must be one line of ASCII: an API key or the admin secret.");
  return secret ? { ...server, secret } : server;
}

/** A little longer than the slowest function may run. */
const TIMEOUT = 10 * MINUTE;
const MAX_RATE_LIMIT_WAIT = 3 * MINUTE;

export interface CallOptions {
  headers?: Record<string, string>;
  /** The whole URL to post to, in place of the gateway's. */
  url?: string;
  /** In milliseconds, for each try. */
  timeout?: number;
  /** In milliseconds: how long to spend, in all, waiting for a rate limit. */
  maxRateLimitWait?: number;
  /** Only for a request with no fields. */
  method?: "GET";
}

/** Keyward understood the request, and said no. */
export class ServerRefusedError extends Error {
  constructor(
    message: string,
    readonly code: ErrorCode,
    readonly status: number,
  ) {
    super(message);
  }
}

/** `fetch`, with an error that names the host and the cause. It follows no redirect. */
export async function fetchOrExplain(
  url: string,
  init: RequestInit = {},
  timeout: number = TIMEOUT,
): Promise<Response> {
  try {
    return await fetch(url, { redirect: "manual", signal: AbortSignal.timeout(timeout), ...init });
  } catch (error) {
    const { cause = error } = error as Error;
    const why = (cause as Error).message || String(codeOf(cause));
    throw new Error(`No answer from ${new URL(url).origin}: ${why}.`, { cause });
  }
}

/** The body of one of Keyward's replies. A refusal throws, as does a reply from anything else. */
export async function parseReply<Name extends OperationName>(
  name: Name,
  response: Response,
): Promise<ReplyOf<Name>> {
  const { status, headers, url } = response;
  const body: unknown = await response.json().catch(() => undefined);
  if (typeof body !== "object" || body === null || !("success" in body)) {
    const moved = headers.has("location") ? ` It redirects to ${headers.get("location")}.` : "";
    throw new Error(`${url} answered HTTP ${status}, and not as Keyward does.${moved}`);
  }
  if (status < 400 || !("error" in body && "code" in body)) return body as ReplyOf<Name>;
  const code = body.code as ErrorCode;
  const hint = code === "unauthorized" ? " Check KEYWARD_API_KEY." : "";
  throw new ServerRefusedError(`${name}: ${String(body.error)} (${code})${hint}`, code, status);
}

/** The function API of one server. */
export class ApiClient {
  readonly url: string;
  private readonly secret: string | undefined;

  constructor(
    { url, secret }: ServerTarget = findTarget(),
    private readonly defaults: Pick<CallOptions, "timeout" | "maxRateLimitWait"> = {},
  ) {
    this.url = url.replace(/\/+$/, "");
    this.secret = secret;
  }

  /** Resolves to the operation's reply, or throws a `Refusal`. */
  async call<Name extends OperationName>(
    name: Name,
    fields: object = {},
    options?: CallOptions,
  ): Promise<ReplyOf<Name>> {
    return parseReply(name, await this.send(name, fields, options));
  }

  /** The raw response. Only a 429 is sent again, as only then is nothing known to have changed. */
  async send(name: OperationName, fields: object, options: CallOptions = {}): Promise<Response> {
    const {
      url: at = `${this.url}/api/${name}`,
      method = "POST",
      ...limits
    } = { ...this.defaults, ...options };
    const { timeout, maxRateLimitWait: patience = MAX_RATE_LIMIT_WAIT } = limits;
    const headers = {
      "content-type": "application/json",
      ...(this.secret && { authorization: `Bearer ${this.secret}` }),
      ...options.headers,
    };
    const request = { method, headers, body: method === "POST" ? JSON.stringify(fields) : null };
    for (let waited = 0; ;) {
      const response = await fetchOrExplain(at, request, timeout);
      if (response.status !== 429) return response;
      const seconds = Math.max(1, Number(response.headers.get("retry-after")) || 5);
      if ((waited += seconds * SECOND) > patience) return response;
      await response.body?.cancel();
      console.error(`Rate limited: trying ${name} again in ${seconds} s.`);
      await sleep(seconds * SECOND);
    }
  }
}
