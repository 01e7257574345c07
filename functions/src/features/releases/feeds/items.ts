// Chooses the releases and files that a feed lists.
import { loadEach } from "../../../core/db/reads";
import { ARCHES, type Release, type ReleaseEntry } from "../../../core/records/release";
import { filesFor, filesOf } from "../files";
import type { ComposerJson } from "../inspect/composer-json";
import { mayHave, newestVersionFirst, type ReleaseRequest } from "../offer";
import type { AuthorizedLicense } from "./authorize";
import { accepts, type Installable, installable, type UpdaterName, UPDATERS } from "./updaters";

/** How many releases a feed lists for each platform, and how many it reads to find them. */
const DEPTHS: Record<UpdaterName, { lists: number; reads: number }> = {
  electron: { lists: 1, reads: 20 },
  tauri: { lists: 1, reads: 20 },
  sparkle: { lists: 5, reads: 20 },
  composer: { lists: 200, reads: 200 },
};

/** A licence's request for one updater's feed. */
export interface FeedRequest extends Omit<ReleaseRequest, "arch"> {
  updater: UpdaterName;
  /**
   * Any text. One that no file can be labelled with, such as `ia32`, gets only the files that are
   * for any architecture.
   */
  arch?: string;
}

/** A release, and those of its files that the updater can use. */
export interface FeedItem {
  release: Release;
  files: Installable[];
  composerJson?: ComposerJson;
}

/** Splits a feed's request into one for each platform that it covers. */
export function platformRequestsOf({ updater, ...feedRequest }: FeedRequest): ReleaseRequest[] {
  const arch = ARCHES.find((known) => known === feedRequest.arch);
  return UPDATERS[updater].installs
    .filter(([platform]) => platform === null || platform === (feedRequest.platform ?? platform))
    .map(([platform]) => ({ ...feedRequest, platform, arch }));
}

/**
 * Loads one platform's items. It reads the newest releases, and older ones only if none of those
 * has a usable file.
 */
async function loadPlatformItems(
  request: ReleaseRequest,
  { scope, product }: AuthorizedLicense,
  { updater, arch }: FeedRequest,
  entries: ReleaseEntry[],
): Promise<FeedItem[]> {
  const itemOf = (release: Release): FeedItem => ({
    release,
    files: installable(updater, filesFor(filesOf(product, release), request))
      .filter(
        (file) => file.platform === request.platform && accepts(updater, file, release.version),
      )
      .filter((file) => !arch || (file.arch ?? arch) === arch),
  });
  const loadItems = async (chosen: ReleaseEntry[]): Promise<FeedItem[]> => {
    const releases = await loadEach(chosen.map(({ id }) => scope.releases.doc(String(id))));
    return releases
      .flatMap((release) => (release ? itemOf(release) : []))
      .filter(({ files }) => files.length > 0);
  };

  const { lists, reads } = DEPTHS[updater];
  const allowed = newestVersionFirst(entries.filter((entry) => mayHave(request, entry)));
  const newest = await loadItems(allowed.slice(0, lists));
  return newest.length > 0
    ? newest
    : (await loadItems(allowed.slice(lists, reads))).slice(0, lists);
}

/** Loads what a feed lists, newest first, with each release's platforms joined into one item. */
export async function loadFeedItems(
  authorized: AuthorizedLicense,
  feedRequest: FeedRequest,
  entries: ReleaseEntry[],
): Promise<FeedItem[]> {
  const lists = platformRequestsOf(feedRequest).map((request) =>
    loadPlatformItems(request, authorized, feedRequest, entries),
  );
  const items = (await Promise.all(lists)).flat();
  return newestVersionFirst(entries).flatMap(({ id }) => {
    const ofRelease = items.filter(({ release }) => release.id === id);
    return ofRelease[0] ? { ...ofRelease[0], files: ofRelease.flatMap(({ files }) => files) } : [];
  });
}
