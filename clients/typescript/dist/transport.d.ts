type MoreHeaders = Record<string, string>;
export declare class Transport {
    private readonly url;
    private readonly now;
    /** By operation, as each has a rate limit of its own. */
    private readonly pauses;
    constructor(url: string, now: () => number);
    post<T>(operation: string, input: object, more?: MoreHeaders): Promise<T>;
    /** The body is read here, so that a reply which breaks off counts as the network's failure. */
    private send;
}
export {};
