import type { Store } from "./store.js";
/** The operating system's machine id, hashed with the product so that it cannot track across products. */
export declare function machineFingerprint(product: string): string;
export declare function fileStore(file: string): Store;
