import { type Claims, type Expected } from "./token.js";
interface Request {
    product: string;
    fingerprint: string;
    hostname: string | null;
    keyIds: string[];
}
/** It ends in a checksum, so that a slip in copying cannot spend a seat on no machine. */
export declare function requestCodeOf(request: Request): Promise<string>;
/** Editors and mail programs wrap lines and add byte order marks. `\s` covers both. */
export declare function tokenIn(licenseFile: string): string;
/** The claims of a licence file that was made for this machine, or the code of why it was not. */
export declare function fileClaims(token: string, expected: Expected): Promise<Claims | string>;
export {};
