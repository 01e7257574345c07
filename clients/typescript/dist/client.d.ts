import { type Store } from "./store.js";
import { type PublicKey } from "./token.js";
export interface Options {
    /** As in `https://your-site.web.app`. */
    url: string;
    product: string;
    /** The `keys` of `getSigningKeys`, written into your program. Never fetch them at run time. */
    publicKeys: PublicKey[];
    fingerprint: string;
    hostname?: string | undefined;
    store?: Store;
    /** How long a verdict is used without asking again. */
    cacheSeconds?: number;
    /** The time in milliseconds. */
    clock?: () => number;
}
export interface Verdict {
    valid: boolean;
    /** Why not: the server's code, `no_license`, or `unreachable` when nothing cached still holds. */
    code: string | null;
    status: string | null;
    features: string[];
    /** For a licence that keeps working past its expiry: when its updates end, as an ISO time. */
    updatesUntil: string | null;
    /** The server could not be asked, and this rests on the cached token. */
    offline: boolean;
}
export interface Update {
    updateAvailable: boolean;
    version: string;
    /** The newest version that renewing the licence would add. */
    renewFor: string | null;
    downloadUrl: string | null;
    sha256: string | null;
    changelog: string | null;
}
export declare class Keyward {
    private readonly options;
    private readonly cache;
    private readonly transport;
    private queue;
    private leaseSeconds;
    constructor(options: Options);
    /** Takes a seat. A key that is refused does not replace the one in use. */
    activate(licenseKey: string): Promise<Verdict>;
    /** Answers from the cache while it is fresh, and also while the server cannot be reached. */
    validate({ refresh }?: {
        refresh?: boolean | undefined;
    }): Promise<Verdict>;
    hasFeature(feature: string): Promise<boolean>;
    /** Gives the seat up and forgets the key. Throws `Unreachable`, and changes nothing, when offline. */
    deactivate(): Promise<void>;
    /** Throws `Refused` or `Unreachable`. The download URL works once, within five minutes. */
    checkUpdate(currentVersion: string, channel?: string): Promise<Update>;
    /** Renews a floating lease three times a period, and takes a new one if it lapses. Returns "stop". */
    keepAlive(onVerdict?: (verdict: Verdict) => void): () => void;
    private check;
    private cachedClaims;
    /** A yes counts only when it is signed over this very request's nonce. */
    private ask;
    private claim;
    private expected;
    private now;
    /** One thing at a time, so that a slow renewal cannot undo a deactivation. */
    private inTurn;
}
