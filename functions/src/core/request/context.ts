import type { IncomingHttpHeaders } from "node:http";
import type { Readable } from "node:stream";
import type { Caller } from "../auth/caller";
import type { SaveReply } from "../db/change";
import type { Deployment } from "../records/settings";

/** Whom a browser's sign-in is for. */
export type Audience = "staff" | "customer";

export interface Credential {
  /** What the place it was sent in allows it to be. An audience stands for the cookie. */
  kind: "adminSecret" | "apiKey" | "either" | Audience;
  value: string;
}

/** A request, whichever URL and dialect it came in by. */
export interface ApiRequest {
  requestId: string;
  operationName: string;
  /** The input, in camelCase, without credentials. */
  fields: Record<string, unknown>;
  credential?: Credential;
  headers: IncomingHttpHeaders;
  rawBody: Buffer;
  /** The caller's network address; for IPv6, its /64. */
  address: string;
  /** The address that connected, where `address` rests on its word alone. */
  proxy?: string;
  /** The creator that the operator means when the request names none. */
  defaultCreator?: string;
  /** What the reply carries besides its body. Operations may add to it. */
  reply: { status?: number; headers: Record<string, string>; stream?: Readable };
}

export interface RequestContext extends ApiRequest {
  caller?: Caller;
  settings: Deployment;
  /** Resolves when the rate limiter admits the request. Only one that `startsEarly` can still be waiting. */
  admitted: Promise<unknown>;
  /** Set where an idempotent operation was sent an Idempotency-Key. For `scope.savingReply`. */
  saveReply?: SaveReply;
}
