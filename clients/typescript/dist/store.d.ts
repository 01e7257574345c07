/** Somewhere to keep one string between runs. */
export interface Store {
    load(): string | null | undefined | Promise<string | null | undefined>;
    save(text: string): void | Promise<void>;
    /** True for a fingerprint that may change while the store lasts. The first is then kept in it. */
    outlasts?(fingerprint: string, product: string): boolean;
}
export declare function memoryStore(): Store;
export declare function browserStore(name: string): Store;
/** For where a machine has no id that can be read, as in a browser: a random one, made once and kept. */
export declare function randomFingerprint(store: Store): Promise<string>;
