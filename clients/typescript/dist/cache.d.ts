import type { Store } from "./store.js";
export interface State {
    licenseKey?: string;
    token?: string;
    /** The latest time that this machine's clock has shown since the server last answered. */
    seenAt?: number;
}
/** What the client remembers between runs. */
export declare class Cache {
    private readonly store;
    /** What the store would not take, held for this run so that a full disk locks nobody out. */
    private unsaved;
    constructor(store: Store);
    load(): Promise<State>;
    /** Throws only if a change of key cannot be stored, which the next run would miss. */
    save(state: State): Promise<void>;
}
