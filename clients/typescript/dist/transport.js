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
];
/** The server has said no. */
export class Refused extends Error {
    code;
    constructor(code) {
        super(`The licence server refused: ${code}.`);
        this.code = code;
    }
}
/** No answer about the licence could be had. */
export class Unreachable extends Error {
}
export class Transport {
    url;
    now;
    /** By operation, as each has a rate limit of its own. */
    quietUntil = new Map();
    constructor(url, now) {
        this.url = url;
        this.now = now;
    }
    async post(operation, input) {
        const wait = (this.quietUntil.get(operation) ?? 0) - this.now();
        // A longer wait than any that was set means that the clock has been moved.
        if (wait > 0 && wait <= LONGEST_WAIT_SECONDS)
            throw new Unreachable("The licence server has asked for a pause.");
        const response = await fetch(`${this.url.replace(/\/+$/, "")}/api/${operation}`, {
            method: "POST",
            headers: { "Content-Type": "application/json" },
            body: JSON.stringify(input),
            signal: AbortSignal.timeout(TIMEOUT_MS),
        }).catch((cause) => {
            throw new Unreachable("The licence server could not be reached.", { cause });
        });
        const { status, headers } = response;
        if (status === 429 || headers.has("Retry-After")) {
            const seconds = Number(headers.get("Retry-After")) || DEFAULT_WAIT_SECONDS;
            this.quietUntil.set(operation, this.now() + Math.min(seconds, LONGEST_WAIT_SECONDS - 1));
        }
        const reply = (await response.json().catch(() => null));
        if ([403, 404].includes(status) && reply?.code && REFUSALS.includes(reply.code))
            throw new Refused(reply.code);
        if (status === 200 && reply?.success === true)
            return reply;
        throw new Unreachable(reply?.error ?? `The reply (${status}) is not the licence server's.`);
    }
}
