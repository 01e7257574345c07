import { Refused, Unreachable } from "./errors.js";
import { USAGE_REFUSALS } from "./usage.js";
const TIMEOUT_MS = 10_000;
const DEFAULT_WAIT_SECONDS = 60;
const LONGEST_WAIT_SECONDS = 3600;
/** Only these say something about the licence. Any other failure could be the network's. */
const REFUSALS = [
    "license_not_found",
    "product_not_found",
    "license_cancelled",
    "license_suspended",
    "license_expired",
    "not_activated",
    "fingerprint_mismatch",
    "activation_limit_reached",
    "seat_locked",
    ...USAGE_REFUSALS,
];
function replyIn(body) {
    try {
        return JSON.parse(body);
    }
    catch {
        return null;
    }
}
/** Why a reply that is neither a yes nor a refusal came. */
function causeOf(status, reply) {
    if (status === 429)
        return "rate_limit_exceeded";
    if (status === 400 && reply?.code === "invalid_params")
        return "invalid_params";
    return status < 400 || status === 404 || status === 405 ? "wrong_url" : "unreachable";
}
export class Transport {
    url;
    now;
    /** By operation, as each has a rate limit of its own. */
    pauses = new Map();
    constructor(url, now) {
        this.url = url.replace(/\/+$/, "");
        this.now = now;
    }
    async post(operation, input, more = {}) {
        const pause = this.pauses.get(operation);
        const wait = (pause?.until ?? 0) - this.now();
        // A longer wait than any that was set means that the clock has been moved.
        if (pause && wait > 0 && wait <= LONGEST_WAIT_SECONDS) {
            const why = { code: pause.code, retryAfter: Math.ceil(wait) };
            throw new Unreachable("The licence server has asked for a pause.", why);
        }
        const [{ status, headers }, body] = await this.send(operation, input, more);
        const reply = replyIn(body);
        if ([403, 404, 409].includes(status) && reply?.code && REFUSALS.includes(reply.code))
            throw new Refused(reply.code);
        if (status === 200 && reply?.success === true)
            return reply;
        const code = causeOf(status, reply);
        let retryAfter = null;
        if (status === 429 || headers.has("Retry-After")) {
            const seconds = Number(headers.get("Retry-After")) || DEFAULT_WAIT_SECONDS;
            retryAfter = Math.min(Math.max(seconds, 1), LONGEST_WAIT_SECONDS - 1);
            this.pauses.set(operation, { until: this.now() + retryAfter, code });
        }
        const message = reply?.error ?? `The reply (${status}) is not the licence server's.`;
        throw new Unreachable(message, { code, retryAfter });
    }
    /** The body is read here, so that a reply which breaks off counts as the network's failure. */
    async send(operation, input, more) {
        try {
            const response = await fetch(`${this.url}/api/${operation}`, {
                method: "POST",
                headers: { "Content-Type": "application/json", ...more },
                body: JSON.stringify(input),
                signal: AbortSignal.timeout(TIMEOUT_MS),
            });
            return [response, await response.text()];
        }
        catch (cause) {
            // A page may name its own server by a path.
            const code = /^(https?:\/\/\S+$|\/)/i.test(this.url) ? "unreachable" : "wrong_url";
            throw new Unreachable("The licence server could not be reached.", { cause, code });
        }
    }
}
