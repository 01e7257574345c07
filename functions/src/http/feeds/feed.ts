// What the updaters' routes share.
import type { ReplyOf } from "../../catalog";
import type { ApiRequest } from "../../core/request/context";
import type { Fields } from "../input";

export type Feed = ReplyOf<"getFeed">;
export type FeedRelease = Feed["releases"][number];
export type FeedFile = FeedRelease["files"][number];

/** A path's named parts, decoded. */
export type PathParams = Partial<Record<string, string>>;

/**
 * One path under `/api/feeds/<slug>/`. It lists releases if it has `success`, and else sends a
 * file.
 */
export interface FeedRoute {
  path: RegExp;
  /** The operation's input that the path stands for. It overrides the query's. */
  fields(params: PathParams): Fields;
  /** Makes the reply's body. `query` is what the feed was asked with. */
  success?(
    feed: Feed,
    request: { params: PathParams; query: Fields; reply: ApiRequest["reply"] },
  ): unknown;
  /** Makes an error's body, where the usual one will not do. */
  failure?(usual: { error: string }): unknown;
}

/** The query parameters that name the caller's site or machine. */
export const INSTALLATION_PARAMS = ["siteUrl", "machineFingerprint"];

/** A file's URL, with the parameters in `names` copied from the feed's own query. */
export function fileUrl(file: FeedFile, query: Fields, names: string[]): string {
  const url = new URL(file.url);
  for (const name of names) {
    const value = query[name];
    if (typeof value === "string") url.searchParams.set(name, value);
  }
  return url.href;
}
