import { Refused, Unreachable } from "./errors.js";
import { messageFor } from "./messages.js";
import type { Claims } from "./token.js";

export interface Verdict {
  valid: boolean;
  /** Why not. The clients' README lists the codes. */
  code: string | null;
  /** The verdict as a sentence that is fit to show to the customer. */
  message: string;
  status: string | null;
  features: string[];
  /** The licence's expiry as an ISO time. Null if it has none, or the server did not say. */
  expiresAt: string | null;
  metadata: Record<string, string>;
  /** For a licence that keeps working past its expiry: when its updates end, as an ISO time. */
  updatesUntil: string | null;
  /** The server was not reached, and this rests on the cached token or a licence file. */
  offline: boolean;
  /** When that token or file lapses, as an ISO time. */
  offlineUntil: string | null;
  /** The seconds to wait, if the server has asked for a pause. */
  retryAfter: number | null;
}

export function no(code: string, retryAfter: number | null = null): Verdict {
  return {
    valid: false,
    code,
    message: messageFor(code, retryAfter),
    status: null,
    features: [],
    expiresAt: null,
    metadata: {},
    updatesUntil: null,
    offline: false,
    offlineUntil: null,
    retryAfter,
  };
}

export function yes(claims: Claims, offline = false): Verdict {
  return {
    valid: true,
    code: null,
    message: messageFor(null),
    status: claims.status,
    features: claims.features,
    expiresAt: claims.expiresAt ?? null,
    metadata: claims.metadata ?? {},
    updatesUntil: claims.updatesUntil ?? null,
    offline,
    offlineUntil: new Date(claims.exp * 1000).toISOString().replace(".000", ""),
    retryAfter: null,
  };
}

export function verdictOf(error: unknown): Verdict {
  if (error instanceof Refused) return { ...no(error.code), expiresAt: error.expiresAt };
  if (error instanceof Unreachable) return no(error.code, error.retryAfter);
  throw error;
}
