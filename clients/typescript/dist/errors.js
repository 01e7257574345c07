/** The server has said no. */
export class Refused extends Error {
    code;
    /** The licence's expiry, if the server named it. */
    expiresAt;
    constructor(code, expiresAt = null) {
        super(`The licence server refused: ${code}.`);
        this.code = code;
        this.expiresAt = expiresAt;
    }
}
/** No answer about the licence could be had. */
export class Unreachable extends Error {
    /** `unreachable`, or the cause where it is known. */
    code;
    /** The seconds to wait, if the server has asked for a pause. */
    retryAfter;
    constructor(message, options = {}) {
        super(message, options);
        this.code = options.code ?? "unreachable";
        this.retryAfter = options.retryAfter ?? null;
    }
}
