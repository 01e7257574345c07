/** The server has said no. */
export declare class Refused extends Error {
    readonly code: string;
    constructor(code: string);
}
/** No answer about the licence could be had. */
export declare class Unreachable extends Error {
}
export declare class Transport {
    private readonly url;
    private readonly now;
    /** By operation, as each has a rate limit of its own. */
    private readonly quietUntil;
    constructor(url: string, now: () => number);
    post<T>(operation: string, input: object): Promise<T>;
}
