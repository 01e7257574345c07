import type { Claims } from "./token.js";
/** Why a stored token does not hold at `now`, on a clock that has shown `seenAt`, or null if it does. */
export declare function timeFault(claims: Claims, now: number, seenAt?: number): "behind" | "lapsed" | null;
