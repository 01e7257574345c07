import type { Store } from "./store.js";
/** The operating system's machine id, hashed with the product so that it cannot track across products. */
export declare function machineFingerprint(product: string): string;
/** For the `hostname` option, so that the customer can tell their machines apart. */
export declare function machineName(): string;
export declare function fileStore(file: string): Store;
