import type { Meter } from "./usage.js";
/** An entry of `getSigningKeys`. */
export interface PublicKey {
    kid: string;
    x: string;
}
export interface Claims {
    aud: string;
    sub: string;
    seat: string;
    status: string;
    features: string[];
    /** ISO times. An older server sends neither, and no metadata. */
    updatesUntil?: string | null;
    expiresAt?: string | null;
    metadata?: Record<string, string>;
    /** Marks a licence file. */
    airGap?: boolean;
    nonce?: string;
    iat: number;
    exp: number;
    /** As they stood when the token was signed. For the present counts, call `meters()`. */
    meters?: Meter[];
}
export interface Expected {
    keys: PublicKey[];
    product: string;
    seat: string;
    /** For a fresh reply: the nonce that was sent. */
    nonce?: string;
    /** For a stored token: the time, in seconds, at which it must still hold. */
    now?: number;
}
/** The token's claims, if a pinned key signed it. */
export declare function signedClaims(token: string, keys: PublicKey[]): Promise<Claims | undefined>;
/** Whether a token repeats a request's nonce, whoever signed it. Never a reason to trust it. */
export declare function echoes(token: string, nonce: string): boolean;
/** The token's claims, if a pinned key signed it and it is all that was expected. */
export declare function verifyToken(token: string, expected: Expected): Promise<Claims | undefined>;
