import type { IncomingHttpHeaders } from "node:http";
import type { ReplyOf } from "../../catalog";
import type { ApiRequest } from "../../core/request/context";
import type { Fields } from "../input";

export type Feed = ReplyOf<"getFeed">;
export type FeedRelease = Feed["releases"][number];
export type FeedFile = FeedRelease["files"][number];

/** A path's named parts, decoded. */
export type PathParams = Partial<Record<string, string>>;

/** One path under `/api/feeds/<slug>/`. It lists releases if it has `write`, and else sends a file. */
export interface FeedRoute {
  path: RegExp;
  /** The operation's input that the path stands for. It overrides the query's. */
  fields(parts: PathParams): Fields;
  /** The reply's body. `query` is what the feed was asked with. */
  success?(
    feed: Feed,
    request: { parts: PathParams; query: Fields; reply: ApiRequest["reply"] },
  ): unknown;
  /** An error's body, where the usual one will not do. */
  failure?(usual: { error: string }): unknown;
}

/** A Bearer token, or Basic auth's password. */
export function keyInHeader({ authorization = "" }: IncomingHttpHeaders): string | undefined {
  const [, scheme = "", value = ""] = /^(\w+) +(.+)$/.exec(authorization) ?? [];
  if (scheme.toLowerCase() === "bearer") return value;
  if (scheme.toLowerCase() !== "basic") return undefined;
  const pair = Buffer.from(value, "base64").toString();
  return pair.slice(pair.indexOf(":") + 1);
}

export const INSTALLATION_PARAMS = ["siteUrl", "machineFingerprint"];

/** A file's URL, with those of the named parameters that the feed was asked with. */
export function fileUrl(file: FeedFile, query: Fields, names: string[]): string {
  const url = new URL(file.url);
  for (const name of names) {
    const value = query[name];
    if (typeof value === "string") url.searchParams.set(name, value);
  }
  return url.href;
}
