import { loadEach } from "../../../core/db/reads";
import { ARCHES, type Release, type ReleaseEntry } from "../../../core/records/release";
import { filesFor, filesOf } from "../files";
import type { ComposerJson } from "../inspect/composer-json";
import { mayHave, newestVersionFirst, type ReleaseRequest } from "../offer";
import type { Holder } from "./authorize";
import { accepts, type Installable, installable, type UpdaterName, UPDATERS } from "./updaters";

/** How many releases a feed lists for each platform, and how many it reads to find them. */
const DEPTHS: Record<UpdaterName, { lists: number; reads: number }> = {
  electron: { lists: 1, reads: 20 },
  tauri: { lists: 1, reads: 20 },
  sparkle: { lists: 5, reads: 20 },
  composer: { lists: 200, reads: 200 },
};

export interface Wish extends Omit<ReleaseRequest, "arch"> {
  updater: UpdaterName;
  /** One that no file can be labelled with, such as `ia32`, gets only files that are for any. */
  arch?: string;
}

/** A release, and those of its files that the updater can use. */
export interface Offer {
  release: Release;
  files: Installable[];
  composerJson?: ComposerJson;
}

/** One for each platform that the feed covers. */
export function askersOf({ updater, ...wish }: Wish): ReleaseRequest[] {
  const arch = ARCHES.find((known) => known === wish.arch);
  return UPDATERS[updater].installs
    .filter(([platform]) => platform === null || platform === (wish.platform ?? platform))
    .map(([platform]) => ({ ...wish, platform, arch }));
}

async function offersTo(
  asker: ReleaseRequest,
  { scope, product }: Holder,
  { updater, arch }: Wish,
  entries: ReleaseEntry[],
): Promise<Offer[]> {
  const offerOf = (release: Release): Offer => ({
    release,
    files: installable(updater, filesFor(filesOf(product, release), asker))
      .filter((file) => file.platform === asker.platform && accepts(updater, file, release.version))
      .filter((file) => !arch || (file.arch ?? arch) === arch),
  });
  const read = async (some: ReleaseEntry[]): Promise<Offer[]> => {
    const releases = await loadEach(some.map(({ id }) => scope.releases.doc(String(id))));
    return releases
      .flatMap((release) => (release ? offerOf(release) : []))
      .filter(({ files }) => files.length > 0);
  };

  const { lists, reads } = DEPTHS[updater];
  const allowed = newestVersionFirst(entries.filter((entry) => mayHave(asker, entry)));
  const newest = await read(allowed.slice(0, lists));
  return newest.length > 0 ? newest : (await read(allowed.slice(lists, reads))).slice(0, lists);
}

/** What a feed lists, newest first. */
export async function offersOf(
  holder: Holder,
  wish: Wish,
  entries: ReleaseEntry[],
): Promise<Offer[]> {
  const lists = askersOf(wish).map((asker) => offersTo(asker, holder, wish, entries));
  const offers = (await Promise.all(lists)).flat();
  return newestVersionFirst(entries).flatMap(({ id }) => {
    const same = offers.filter(({ release }) => release.id === id);
    return same[0] ? { ...same[0], files: same.flatMap(({ files }) => files) } : [];
  });
}
