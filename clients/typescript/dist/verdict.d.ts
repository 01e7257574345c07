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
export declare function no(code: string, retryAfter?: number | null): Verdict;
export declare function yes(claims: Claims, offline?: boolean): Verdict;
export declare function verdictOf(error: unknown): Verdict;
