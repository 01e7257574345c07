import { Refused, Unreachable } from "./errors.js";
import { messageFor } from "./messages.js";
const TRIES = 3;
const LONGEST_PAUSE_SECONDS = 5;
/** These refuse one amount. The licence itself still works. */
export const USAGE_REFUSALS = ["usage_limit_reached", "meter_not_found", "idempotency_conflict"];
/** Checked here, as JSON would turn NaN into null, and a bad header would pass for a network failure. */
export function isSendable(amount, idempotencyKey) {
    return Number.isSafeInteger(amount) && amount > 0 && /^[!-~][ -~]{0,254}$/.test(idempotencyKey);
}
/** Only for a request with an Idempotency-Key: the try that got no answer may have been counted. */
export async function withRetries(send) {
    for (let tries = 1;; tries++) {
        try {
            return await send();
        }
        catch (error) {
            if (!(error instanceof Unreachable) || error.code !== "unreachable")
                throw error;
            const pause = error.retryAfter ?? tries / 4;
            if (tries === TRIES || pause > LONGEST_PAUSE_SECONDS)
                throw error;
            // A little over, so that machines spread out and no timer wakes before the pause has ended.
            const seconds = pause + 0.05 + Math.random() / 4;
            await new Promise((resolve) => setTimeout(resolve, seconds * 1000));
        }
    }
}
export function recorded({ used, remaining }, idempotencyKey) {
    if (typeof used !== "number")
        throw new Unreachable("The reply is not the licence server's.", { code: "wrong_url" });
    const message = "Your usage has been recorded.";
    return { recorded: true, code: null, message, used, remaining, idempotencyKey, retryAfter: null };
}
export function notRecorded(error, idempotencyKey) {
    if (!(error instanceof Refused || error instanceof Unreachable))
        throw error;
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
