import type { Verdict } from "./verdict.js";
interface Lease {
    renew(): Promise<Verdict>;
    seconds(): number | undefined;
}
/** Renews a lease until the function that it returns is called, or the program's own work ends. */
export declare function keepAlive(lease: Lease, onVerdict?: (verdict: Verdict) => void): () => void;
export {};
