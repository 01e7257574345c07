/** A sentence that is fit to show, for the `code` of a verdict, a `Refused` or an `Unreachable`. */
export declare function messageFor(code: string | null, retryAfter?: number | null): string;
