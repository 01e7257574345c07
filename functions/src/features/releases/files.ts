// A release's files, and which of them suit a platform. These rules are pure.
import type { Product } from "../../core/records/product";
import {
  type Arch,
  type PackageContents,
  type Platform,
  type Release,
  type ReleaseEntry,
  type ReleaseFile,
  releaseFile,
} from "../../core/records/release";

/** What a file must run on. */
export interface Target {
  /**
   * Left out, any file will do, as when a person picks one. Null stands for a program that names no
   * platform, and so can use only a ZIP that is for every platform.
   */
  platform?: Platform | null;
  /** Left out, any will do. */
  arch?: Arch;
}

type Labelled = Pick<ReleaseFile, "name" | "platform" | "arch">;

const ANY = "any";
/** The label of a ZIP that is for every platform. */
const PLAIN_ZIP = "zip";

/**
 * Sorts a release's files so that the plugin or theme itself comes before a manual, add-on or child
 * theme. Sites install the first ZIP.
 */
export function productFirst({ slug }: Pick<Product, "slug">, release: Release): Release["files"] {
  const rank = ({ wordpress }: PackageContents): number => {
    if (!wordpress) return 3;
    if (wordpress.folder === slug) return 0;
    return wordpress.version === release.version ? 1 : 2;
  };
  return release.files.toSorted((a, b) => rank(a) - rank(b));
}

/** Lists a release's files. One drafted without `files` has one: its ZIP, uploaded or external. */
export function filesOf(product: Pick<Product, "slug">, release: Release): ReleaseFile[] {
  const name = `${product.slug}-${release.version}.zip`;
  const zip = { ...release, name, platform: null, arch: null, signature: null };
  const files = release.files.length > 0 ? productFirst(product, release) : [zip];
  return files.map((file) => releaseFile.parse(file));
}

/** Names one of `filesOf` a release in the package store. Null if it is external, or unchecked. */
export function packageNameOf(release: Release, file: ReleaseFile): string | null {
  return (release.files.find(({ name }) => name === file.name) ?? release).packageName;
}

export function isZip(name: string): boolean {
  return /\.zip$/i.test(name);
}

/** Says what a file runs on, as the index of releases spells it: `zip`, or such as `linux/any`. */
export function labelOf({ name, platform, arch }: Labelled): string {
  return !platform && !arch && isZip(name) ? PLAIN_ZIP : `${platform ?? ANY}/${arch ?? ANY}`;
}

function suitsTarget(label: string, { platform, arch }: Target): boolean {
  if (label === PLAIN_ZIP) return true;
  if (platform === null) return false;
  const [labelPlatform, labelArch] = label.split("/");
  const fits = (labelled?: string, wanted?: string): boolean =>
    !wanted || labelled === ANY || labelled === wanted;
  return fits(labelPlatform, platform) && fits(labelArch, arch);
}

/** Whether a release has a file for the target. An entry with no `platforms` is of one ZIP. */
export function hasFileFor({ platforms = [PLAIN_ZIP] }: ReleaseEntry, target: Target): boolean {
  return platforms.some((label) => suitsTarget(label, target));
}

/** Lists the files that suit a target, closest match first. Ties keep the publisher's order. */
export function filesFor(files: ReleaseFile[], target: Target): ReleaseFile[] {
  // With no architecture named, x64 is the safer guess: arm64 machines can often run it too.
  const arches = target.arch ? [target.arch, null] : [null, "x64", "arm64"];
  const distance = ({ platform, arch }: ReleaseFile): number =>
    (platform ? 0 : arches.length) + arches.indexOf(arch);
  return files
    .filter((file) => suitsTarget(labelOf(file), target))
    .sort((a, b) => distance(a) - distance(b));
}

/** Picks the file for a person who names none: the only one, or else a ZIP for every platform. */
export function defaultFile(files: ReleaseFile[]): ReleaseFile | undefined {
  return files.length === 1 ? files[0] : filesFor(files, { platform: null })[0];
}
