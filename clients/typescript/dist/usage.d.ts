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
export declare const USAGE_REFUSALS: string[];
/** Checked here, as JSON would turn NaN into null, and a bad header would pass for a network failure. */
export declare function isSendable(amount: number, idempotencyKey: string): boolean;
/** Only for a request with an Idempotency-Key: the try that got no answer may have been counted. */
export declare function withRetries<T>(send: () => Promise<T>): Promise<T>;
export declare function recorded({ used, remaining }: Count, idempotencyKey: string): Usage;
export declare function notRecorded(error: unknown, idempotencyKey: string): Usage;
