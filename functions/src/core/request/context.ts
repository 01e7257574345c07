import type { IncomingHttpHeaders } from "node:http";
import type { Readable } from "node:stream";
import type { Caller } from "../auth/caller";
import type { KeepReply } from "../db/change";
import type { Deployment } from "../records/settings";

/** Whom a browser's sign-in is for. */
export type Audience = "staff" | "customer";

export interface Credential {
  /** What the place it was sent in allows it to be. An audience stands for the cookie. */
  kind: "adminSecret" | "apiKey" | "either" | Audience;
  value: string;
}

/** A request, whichever URL and dialect it came in by. */
export interface Call {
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
  relay?: string;
  /** The creator that the operator means when the request names none. */
  defaultCreator?: string;
  /** What the reply carries besides its body. Operations may add to it. */
  reply: { status?: number; headers: Record<string, string>; stream?: Readable };
}

export interface Context extends Call {
  caller?: Caller;
  settings: Deployment;
  /** Settles when the rate limiter has ruled. A read-only operation awaits it before any write. */
  admitted: Promise<unknown>;
  /** Set where an idempotent operation was sent an Idempotency-Key. For `scope.answering`. */
  keepReply?: KeepReply;
}
