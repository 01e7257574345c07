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
   * Left out, any file will do, as for a person who picks one. Null is a program that names no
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

/** Sites install the first ZIP, so the product itself goes before a manual, add-on or child theme. */
export function productFirst({ slug }: Pick<Product, "slug">, release: Release): Release["files"] {
  const rank = ({ wordpress }: PackageContents): number => {
    if (!wordpress) return 3;
    if (wordpress.folder === slug) return 0;
    return wordpress.version === release.version ? 1 : 2;
  };
  return release.files.toSorted((a, b) => rank(a) - rank(b));
}

/** A release's files. One that was drafted without `files` has one: its ZIP, wherever that is kept. */
export function filesOf(product: Pick<Product, "slug">, release: Release): ReleaseFile[] {
  const name = `${product.slug}-${release.version}.zip`;
  const zip = { ...release, name, platform: null, arch: null, signature: null };
  const files = release.files.length > 0 ? productFirst(product, release) : [zip];
  return files.map((file) => releaseFile.parse(file));
}

export function isZip(name: string): boolean {
  return /\.zip$/i.test(name);
}

/** What a file is for, as the index of releases spells it: `zip`, or such as `linux/any`. */
export function labelOf({ name, platform, arch }: Labelled): string {
  return !platform && !arch && isZip(name) ? PLAIN_ZIP : `${platform ?? ANY}/${arch ?? ANY}`;
}

function suits(label: string, { platform, arch }: Target): boolean {
  if (label === PLAIN_ZIP) return true;
  if (platform === null) return false;
  const [itsPlatform, itsArch] = label.split("/");
  const fits = (its?: string, wanted?: string): boolean => !wanted || its === ANY || its === wanted;
  return fits(itsPlatform, platform) && fits(itsArch, arch);
}

export function hasFileFor({ platforms = [PLAIN_ZIP] }: ReleaseEntry, target: Target): boolean {
  return platforms.some((label) => suits(label, target));
}

/** The files that suit a target, closest first. Equals keep their publisher's order. */
export function filesFor(files: ReleaseFile[], target: Target): ReleaseFile[] {
  // With no architecture named, x64 is the safer guess: arm64 machines can often run it too.
  const arches = target.arch ? [target.arch, null] : [null, "x64", "arm64"];
  const distance = ({ platform, arch }: ReleaseFile): number =>
    (platform ? 0 : arches.length) + arches.indexOf(arch);
  return files
    .filter((file) => suits(labelOf(file), target))
    .sort((a, b) => distance(a) - distance(b));
}

/** The file for a person who names none, where there is no choice to make. */
export function defaultFile(files: ReleaseFile[]): ReleaseFile | undefined {
  return files.length === 1 ? files[0] : filesFor(files, { platform: null })[0];
}
