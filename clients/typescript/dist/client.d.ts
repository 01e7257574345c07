import { type Store } from "./store.js";
import { type PublicKey } from "./token.js";
import { type Meter, type Usage } from "./usage.js";
import { type Verdict } from "./verdict.js";
export type { Verdict };
export interface Options {
    /** As in `https://your-site.web.app`. */
    url: string;
    product: string;
    /** The `keys` of `getSigningKeys`, written into your program. Never fetch them at run time. */
    publicKeys: PublicKey[];
    fingerprint: string;
    /** What the seat is called in the dashboard and the portal. */
    hostname?: string | undefined;
    store?: Store;
    /** How long a verdict is used without asking again. */
    cacheSeconds?: number;
    /** The time in milliseconds. */
    clock?: () => number;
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
    /**
     * Takes a seat. A key that is refused does not replace the one in use. If the server asks for a
     * pause, this waits its turn for up to `waitSeconds`.
     */
    activate(licenseKey: string, { waitSeconds }?: {
        waitSeconds?: number | undefined;
    }): Promise<Verdict>;
    /** Answers from a licence file, from the cache while it is fresh, and while the server cannot be reached. */
    validate({ refresh }?: {
        refresh?: boolean | undefined;
    }): Promise<Verdict>;
    hasFeature(feature: string): Promise<boolean>;
    /** The key in use, for an updater's feed. Null if none is stored: a licence file holds no key. */
    licenseKey(): Promise<string | null>;
    /** What the seat is held under, for an updater's feed. In a container, it is the one first seen. */
    fingerprint(): Promise<string>;
    /**
     * Gives the seat up and forgets the key. It changes nothing if it throws: `Unreachable` when
     * offline, or `Refused` while a licence file holds the seat.
     */
    deactivate(): Promise<void>;
    /** Throws `Refused` or `Unreachable`. The download URL works once, within five minutes. */
    checkUpdate(currentVersion: string, channel?: string): Promise<Update>;
    /**
     * Counts all of `amount` on a meter, or none of it. It tries again if no answer comes, and a
     * repeat with the same `idempotencyKey` counts only once.
     */
    recordUsage(meter: string, amount?: number, { idempotencyKey }?: {
        idempotencyKey?: string | undefined;
    }): Promise<Usage>;
    /** The counts as they are now, and never from the cache. Throws `Refused` or `Unreachable`. */
    meters(): Promise<Meter[]>;
    /** Renews a floating lease three times a period, and takes a new one if it lapses. Returns "stop". */
    keepAlive(onVerdict?: (verdict: Verdict) => void): () => void;
    /** For a machine with no network: what the customer gives the portal, to get a licence file. */
    requestCode(): Promise<string>;
    /** Takes the text of a licence file. One that is refused does not replace what is in use. */
    installLicenseFile(text: string): Promise<Verdict>;
    private check;
    private loadAndNoteTime;
    /** The installed file's claims, the code of why it does not hold, or undefined if there is none. */
    private checkFile;
    private checkToken;
    private isFresh;
    private takeSeat;
    /** A yes counts only when it is signed over this very request's nonce. */
    private ask;
    /** For what only the server can answer. Its refusal also ends the cached yes. */
    private withKey;
    /** Another key may have been activated since this one was refused. */
    private forgetTokenOf;
    private post;
    private seat;
    /** Cut to what the server takes, as an odd name must not cost a customer their activation. */
    private hostname;
    private keyIds;
    private expected;
    private now;
    /** One thing at a time, so that a slow renewal cannot undo a deactivation. */
    private inTurn;
}
