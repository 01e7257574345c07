/** One POST to a seller's server. `fetch` will not do: it cannot be asked which address it chose. */
import type { LookupAddress } from "node:dns";
import { lookup } from "node:dns/promises";
import http from "node:http";
import https from "node:https";
import type { LookupFunction } from "node:net";
import { parseUrl } from "../../../shared/url";
import { mayConnect, requestProblem } from "./address";

/** A failure is a sentence of our own. It repeats nothing that the other server said. */
export type PostResult = { status: number; retryAfter?: string } | { failure: string };

const MAX_HEADER_BYTES = 16 * 1024;
const MAX_RETRY_AFTER_LENGTH = 40;

const HUNG_UP = "The server closed the connection without answering.";
const FAILURES: [code: RegExp, sentence: string][] = [
  [/^NOT_PUBLIC$/, "The host name leads to a private or local network, so nothing was sent."],
  [/^(ENOTFOUND|ENODATA|EAI_)/, "The host name could not be found."],
  [/^ECONNREFUSED$/, "The server refused the connection."],
  [/^(ECONNRESET|EPIPE)$/, HUNG_UP],
  [/^CERT_HAS_EXPIRED$/, "The server's certificate has expired."],
  [/CERT|^UNABLE_TO_/, "The server's certificate is not trusted, or is for another host name."],
  [/^(EPROTO$|ERR_SSL_|ERR_TLS_)/, "A secure connection could not be made."],
  [/^HPE_HEADER_OVERFLOW$/, "The reply's headers were larger than 16 KiB."],
  [/^HPE_/, "The reply was not HTTP."],
];

function failureOf({ code = "" }: NodeJS.ErrnoException): string {
  return FAILURES.find(([known]) => known.test(code))?.[1] ?? "The server could not be reached.";
}

const lookingUp = new Map<string, Promise<LookupAddress[]>>();

/**
 * Node runs two look-ups at a time and cannot cancel one. Tries share theirs, or a single name whose
 * DNS is down would hold up every other endpoint, and Stripe too.
 */
function addressesOf(hostname: string, hints: number | undefined): Promise<LookupAddress[]> {
  const found =
    lookingUp.get(hostname) ??
    lookup(hostname, { hints, all: true }).finally(() => lookingUp.delete(hostname));
  lookingUp.set(hostname, found);
  return found;
}

/** The socket uses the very addresses that were judged, so a name cannot change its answer between. */
function guardedLookup(protocol: string): LookupFunction {
  return (hostname, options, done) => {
    const judge = (found: LookupAddress[]): void => {
      const [first] = found;
      if (!first || !found.every(({ address }) => mayConnect(protocol, address))) {
        return done(Object.assign(new Error("Not a public address."), { code: "NOT_PUBLIC" }), []);
      }
      return options.all ? done(null, found) : done(null, first.address, first.family);
    };
    addressesOf(hostname, options.hints).then(judge, (error: Error) => done(error, []));
  };
}

function outcomeOf({ statusCode: status = 0, headers }: http.IncomingMessage): PostResult {
  const retryAfter = headers["retry-after"];
  const isUsable = retryAfter && retryAfter.length <= MAX_RETRY_AFTER_LENGTH;
  return isUsable ? { status, retryAfter } : { status };
}

/** Follows no redirect and reads no reply body. The time limit covers everything from the look-up on. */
export async function post(
  url: string,
  headers: Record<string, string>,
  body: string,
  timeoutMs: number,
): Promise<PostResult> {
  const target = parseUrl(url);
  if (!target) return { failure: "The URL is not valid." };
  const problem = requestProblem(target);
  if (problem) return { failure: `The URL ${problem}.` };

  const request = (target.protocol === "https:" ? https : http).request(target, {
    method: "POST",
    headers: { ...headers, "content-length": Buffer.byteLength(body) },
    // The shared agent may use a proxy from the environment, or a socket that was never judged.
    agent: false,
    lookup: guardedLookup(target.protocol),
    maxHeaderSize: MAX_HEADER_BYTES,
  });
  let timer: NodeJS.Timeout | undefined;
  try {
    return await new Promise<PostResult>((resolve) => {
      timer = setTimeout(resolve, timeoutMs, { failure: "The server did not answer in time." });
      request.on("response", (reply) => resolve(outcomeOf(reply)));
      request.on("error", (error) => resolve({ failure: failureOf(error) }));
      request.on("close", () => resolve({ failure: HUNG_UP }));
      request.end(body);
    });
  } finally {
    clearTimeout(timer);
    request.destroy();
  }
}
