// A Composer repository: one packages.json that lists each release that the licence may have.
import { TextBody } from "../dialect";
import type { Fields } from "../input";
import { type Feed, type FeedRelease, type FeedRoute, fileUrl, INSTALLATION_PARAMS } from "./feed";

function entryOf(name: string, release: FeedRelease, query: Fields): object {
  const [dist] = release.files.map((file) => ({
    type: "zip",
    // This goes into composer.lock, so it never holds the key.
    url: fileUrl(file, query, INSTALLATION_PARAMS),
    shasum: file.sha1 ?? "",
  }));
  return {
    ...release.composerJson,
    name,
    version: release.version,
    time: release.publishedAt,
    dist,
  };
}

/** A line that Composer shows its user, if there is something to say. */
function warningOf({ composerPackage, renewFor }: Feed, query: Fields): string | undefined {
  if (query.licenseKey) {
    return "Put the licence key in auth.json. Downloads cannot use the one in the repository's URL.";
  }
  return renewFor ? `Renew your licence to get ${composerPackage} ${renewFor}.` : undefined;
}

export const composer: FeedRoute = {
  path: /^composer(?:\/packages\.json)?$/,
  fields: () => ({ updater: "composer" }),
  success(feed, { query }) {
    const name = feed.composerPackage ?? "";
    const versions = feed.releases.map((release): [string, object] => [
      release.version,
      entryOf(name, release, query),
    ]);
    return { packages: { [name]: Object.fromEntries(versions) }, warning: warningOf(feed, query) };
  },
  // Of a failure, Composer shows its user only `warning`, and only if the type has no charset.
  failure: (usual) =>
    new TextBody("application/json", JSON.stringify({ ...usual, warning: usual.error })),
};
