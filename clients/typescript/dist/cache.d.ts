import type { Store } from "./store.js";
export interface State {
    licenseKey?: string | undefined;
    token?: string | undefined;
    /** The token of an installed licence file. */
    licenseFile?: string | undefined;
    /** When the newest licence file that was ever installed was signed. */
    fileIssuedAt?: number | undefined;
    /** The latest time that this machine's clock has shown since the server last vouched for it. */
    seenAt?: number | undefined;
    /** The first fingerprint of a machine that has no lasting id. */
    fingerprint?: string | undefined;
}
/** What the client remembers between runs. */
export declare class Cache {
    private readonly store;
    /** What the store would not take, held for this run so that a full disk locks nobody out. */
    private unsaved;
    constructor(store: Store);
    load(): Promise<State>;
    /** Throws only if a change of key or licence file cannot be stored, which the next run would miss. */
    change(changes: State): Promise<void>;
}
