// How the command talks to a Keyward server: which server, and a client whose requests and replies
// are typed from the operations.
import { existsSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { ADMIN_SECRET_FILE, DataDir, dataDirPath, URL_FILE } from "../local/data-dir";
import type { InputOf, OperationName, ReplyOf } from "../src/catalog";
import { codeOf, type ErrorCode } from "../src/shared/errors";
import type { ExactFields } from "../src/shared/exact-fields";
import { MINUTE, SECOND } from "../src/shared/time";
import { parseUrl } from "../src/shared/url";

/** A server, and the credential to send to it. */
export interface ServerTarget {
  url: string;
  /** An API key or the admin secret. Public operations need none. */
  secret?: string;
}

/** Reads the address and the admin secret of the server that runs on this data folder. */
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

/** Checks KEYWARD_URL, and drops a trailing `/api` or slash. */
function parseServerUrl(text: string): string {
  const url = parseUrl(text);
  if (!url || !/^https?:$/.test(url.protocol) || url.username || url.search || url.hash)
    throw new Error("KEYWARD_URL must be a plain address, such as https://your-site.web.app.");
  return url.href.replace(/(\/api)?\/*$/, "");
}

/**
 * Picks the server that the environment names, or else the local one. The local server's admin
 * secret is never sent to another.
 */
export function findTarget(): ServerTarget {
  const { KEYWARD_URL, KEYWARD_API_KEY } = process.env;
  const server = KEYWARD_URL ? { url: parseServerUrl(KEYWARD_URL) } : findLocalServer();
  const secret = KEYWARD_API_KEY?.trim();
  // Checked here, as the error from `fetch` would print the secret.
  if (secret && /[^ -~]/.test(secret))
    throw new Error("KEYWARD_API_KEY must be one line of ASCII: an API key or the admin secret.");
  return secret ? { ...server, secret } : server;
}

/** The default limit on each try. It is a little longer than the slowest function may run. */
const TIMEOUT = 10 * MINUTE;
const MAX_RATE_LIMIT_WAIT = 3 * MINUTE;

interface CallOptions {
  headers?: Record<string, string>;
  /** The whole URL to post to, in place of the gateway's. */
  url?: string;
  /** In milliseconds, for each try. */
  timeout?: number;
  /** In milliseconds: how long to spend, in all, waiting for a rate limit. */
  maxRateLimitWait?: number;
  /** Sends a GET, which carries no fields. */
  method?: "GET";
  /** A credential to send in the body, to tell whether a proxy drops the Authorization header. */
  adminSecret?: string;
}

/** An operation's input and the options. The input may be left out if it has no required field. */
type CallArguments<Name extends OperationName, Given> =
  Record<never, never> extends InputOf<Name>
    ? [input?: ExactFields<Given, InputOf<Name>>, options?: CallOptions]
    : [input: ExactFields<Given, InputOf<Name>>, options?: CallOptions];

/** An error reply from Keyward itself, and not from the network or a proxy. */
export class ServerRefusedError extends Error {
  constructor(
    message: string,
    readonly code: ErrorCode,
    readonly status: number,
  ) {
    super(message);
  }
}

/**
 * Calls `fetch`, and throws an error that names the host and the cause. By default it follows no
 * redirect.
 */
export async function fetchOrExplain(
  url: string,
  init: RequestInit = {},
  timeout: number = TIMEOUT,
): Promise<Response> {
  try {
    return await fetch(url, { redirect: "manual", signal: AbortSignal.timeout(timeout), ...init });
  } catch (error) {
    const { cause = error } = error as Error;
    const reason = (cause as Error).message || String(codeOf(cause));
    throw new Error(`No answer from ${new URL(url).origin}: ${reason}.`, { cause });
  }
}

/** Reads the body of a reply. It throws on an error reply, and on one that is not from Keyward. */
export async function parseReply<Name extends OperationName>(
  name: Name,
  response: Response,
): Promise<ReplyOf<Name>> {
  const { status, headers, url } = response;
  const body: unknown = await response.json().catch(() => undefined);
  if (typeof body !== "object" || body === null || !("success" in body)) {
    const redirect = headers.has("location") ? ` It redirects to ${headers.get("location")}.` : "";
    throw new Error(`${url} answered HTTP ${status}, and not as Keyward does.${redirect}`);
  }
  if (status < 400 || !("error" in body && "code" in body)) return body as ReplyOf<Name>;
  const code = body.code as ErrorCode;
  const hint = code === "unauthorized" ? " Check KEYWARD_API_KEY." : "";
  throw new ServerRefusedError(`${name}: ${String(body.error)} (${code})${hint}`, code, status);
}

/** A client for the function API of one server. */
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

  /** Calls an operation. It resolves to the reply, or throws a `ServerRefusedError`. */
  async call<Name extends OperationName, Given extends InputOf<Name> = InputOf<Name>>(
    name: Name,
    ...args: CallArguments<Name, Given>
  ): Promise<ReplyOf<Name>> {
    return parseReply(name, await this.send(name, ...args));
  }

  /** Like `call`, but gives the raw response, for its status and headers. */
  send<Name extends OperationName, Given extends InputOf<Name> = InputOf<Name>>(
    name: Name,
    ...[input, options]: CallArguments<Name, Given>
  ): Promise<Response> {
    return this.sendUntyped(name, input ?? {}, options);
  }

  /**
   * Like `send`, with fields that the compiler cannot check. It is for `keyward call`, which passes
   * on what the user typed. Only a 429 is retried, as only then is it certain that nothing changed.
   */
  async sendUntyped(
    name: OperationName,
    fields: object,
    options: CallOptions = {},
  ): Promise<Response> {
    const {
      url = `${this.url}/api/${name}`,
      method = "POST",
      timeout,
      maxRateLimitWait = MAX_RATE_LIMIT_WAIT,
      adminSecret,
    } = { ...this.defaults, ...options };
    const headers = {
      "content-type": "application/json",
      ...(this.secret && { authorization: `Bearer ${this.secret}` }),
      ...options.headers,
    };
    const body = method === "POST" ? JSON.stringify({ adminSecret, ...fields }) : null;
    for (let waited = 0; ;) {
      const response = await fetchOrExplain(url, { method, headers, body }, timeout);
      if (response.status !== 429) return response;
      const seconds = Math.max(1, Number(response.headers.get("retry-after")) || 5);
      if ((waited += seconds * SECOND) > maxRateLimitWait) return response;
      await response.body?.cancel();
      console.error(`Rate limited: trying ${name} again in ${seconds} s.`);
      await sleep(seconds * SECOND);
    }
  }
}
