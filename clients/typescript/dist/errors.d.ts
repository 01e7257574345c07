/** The server has said no. */
export declare class Refused extends Error {
    readonly code: string;
    /** The licence's expiry, if the server named it. */
    readonly expiresAt: string | null;
    constructor(code: string, expiresAt?: string | null);
}
/** No answer about the licence could be had. */
export declare class Unreachable extends Error {
    /** `unreachable`, or the cause where it is known. */
    readonly code: string;
    /** The seconds to wait, if the server has asked for a pause. */
    readonly retryAfter: number | null;
    constructor(message?: string, options?: {
        cause?: unknown;
        code?: string;
        retryAfter?: number | null;
    });
}
