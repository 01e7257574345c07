import { Refused, Unreachable } from "./errors.js";
import { messageFor } from "./messages.js";

const TRIES = 3;
const LONGEST_PAUSE_SECONDS = 5;

/** Something that a licence counts, such as renders. */
export interface Meter {
  name: string;
  /** Null for a meter that only counts. */
  limit: number | null;
  used: number;
  remaining: number | null;
  resets: "never" | "month";
  /** When the count next goes back to zero, as an ISO time. */
  resetsAt: string | null;
}

export interface Usage {
  /** True only if the server has said that it counted the whole amount. */
  recorded: boolean;
  /** Why not. The clients' README lists the codes. */
  code: string | null;
  /** The outcome as a sentence that is fit to show to the customer. */
  message: string;
  /** The meter's count with this amount in it. Null unless it was recorded. */
  used: number | null;
  /** Null unless it was recorded, and for a meter with no limit. */
  remaining: number | null;
  /** Send it again with this after no answer, and it still counts only once. */
  idempotencyKey: string;
  /** The seconds to wait, if the server has asked for a pause. */
  retryAfter: number | null;
}

export type Count = Pick<Usage, "used" | "remaining">;

/** These refuse one amount. The licence itself still works. */
export const USAGE_REFUSALS = ["usage_limit_reached", "meter_not_found", "idempotency_conflict"];

/** Checked here, as JSON would turn NaN into null, and a bad header would pass for a network failure. */
export function isSendable(amount: number, idempotencyKey: string): boolean {
  return Number.isSafeInteger(amount) && amount > 0 && /^[!-~][ -~]{0,254}$/.test(idempotencyKey);
}

/** Only for a request with an Idempotency-Key: the try that got no answer may have been counted. */
export async function withRetries<T>(send: () => Promise<T>): Promise<T> {
  for (let tries = 1; ; tries++) {
    try {
      return await send();
    } catch (error) {
      if (!(error instanceof Unreachable) || error.code !== "unreachable") throw error;
      const pause = error.retryAfter ?? tries / 4;
      if (tries === TRIES || pause > LONGEST_PAUSE_SECONDS) throw error;
      // A little over, so that machines spread out and no timer wakes before the pause has ended.
      const seconds = pause + 0.05 + Math.random() / 4;
      await new Promise((resolve) => setTimeout(resolve, seconds * 1000));
    }
  }
}

export function recorded({ used, remaining }: Count, idempotencyKey: string): Usage {
  if (typeof used !== "number")
    throw new Unreachable("The reply is not the licence server's.", { code: "wrong_url" });
  const message = "Your usage has been recorded.";
  return { recorded: true, code: null, message, used, remaining, idempotencyKey, retryAfter: null };
}

export function notRecorded(error: unknown, idempotencyKey: string): Usage {
  if (!(error instanceof Refused || error instanceof Unreachable)) throw error;
  const retryAfter = error instanceof Unreachable ? error.retryAfter : null;
  return {
    recorded: false,
    code: error.code,
    message: messageFor(error.code, retryAfter),
    used: null,
    remaining: null,
    idempotencyKey,
    retryAfter,
  };
}
