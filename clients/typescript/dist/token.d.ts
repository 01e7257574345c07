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
    /** An ISO time. An older server sends none. */
    updatesUntil?: string | null;
    nonce?: string;
    iat: number;
    exp: number;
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
/** The token's claims, if a pinned key signed it and it is all that was expected. */
export declare function verifyToken(token: string, expected: Expected): Promise<Claims | undefined>;
