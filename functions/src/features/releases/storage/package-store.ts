import { dataDir } from "../../../core/config";
import { randomId, sha256 } from "../../../core/crypto/secrets";
import { loadAll } from "../../../core/db/reads";
import { slugs } from "../../../core/records/collections";
import type { PackageContents, Release } from "../../../core/records/release";
import { MAX_PACKAGE_BYTES } from "../../../shared/release-files";
import { DAY } from "../../../shared/time";
import { isZip } from "../files";
import { type PackageStore, UPLOAD_DAYS } from "./backend";

export async function packageStore(): Promise<PackageStore> {
  const folder = dataDir();
  if (folder) return (await import("./disk-store")).diskStore(folder);
  return (await import("./cloud-store")).cloudStore();
}

/** One thing that a release keeps in the package store: its ZIP, or one of its `files`. */
export interface Part {
  /** What a message calls it. */
  label: string;
  isZip: boolean;
  /** Where it waits until it is published. */
  uploadName: string;
  /** Where its checked copy is, once it has one. */
  packageName: string | null;
}

export function zipUploadName({ productId, id }: Release): string {
  return `uploads/${productId}/${id}.zip`;
}

/** A publisher's text is never part of a path. */
export function fileUploadName({ productId, id }: Release, name: string): string {
  return `uploads/${productId}/${id}-${sha256(name).slice(0, 16)}.file`;
}

function packagePrefix({ productId, id }: Release): string {
  return `packages/${productId}/${id}-`;
}

/** A name that no other copy has, so that publications which run together spoil nothing. */
export function newPackageName(release: Release, part: Part): string {
  return `${packagePrefix(release)}${randomId()}.${part.isZip ? "zip" : "file"}`;
}

function zipPart(release: Release): Part {
  const { packageName } = release;
  return { label: "The ZIP", isZip: true, uploadName: zipUploadName(release), packageName };
}

export function partsOf(release: Release): Part[] {
  if (release.externalUrl) return [];
  if (release.files.length === 0) return [zipPart(release)];
  return release.files.map(({ name, packageName }) => ({
    label: `The file "${name}"`,
    isZip: isZip(name),
    uploadName: fileUploadName(release, name),
    packageName,
  }));
}

/** The release, with what was found in its uploads. `checked` is by upload name. */
export function withContents(release: Release, checked: Map<string, PackageContents>): Release {
  const files = release.files.map((file) => ({
    ...file,
    ...checked.get(fileUploadName(release, file.name)),
  }));
  return { ...release, ...checked.get(zipUploadName(release)), files };
}

export function packageNamesOf(release: Release): string[] {
  return partsOf(release).flatMap(({ packageName }) => packageName ?? []);
}

/** An upload URL outlives publishing, so a part may be in the store twice. */
export function storedNamesOf(release: Release): string[] {
  const uploads = [zipPart(release), ...partsOf(release)].map(({ uploadName }) => uploadName);
  return [...new Set(uploads), ...packageNamesOf(release)];
}

export async function removeStored(names: string[]): Promise<void> {
  const store = await packageStore();
  await Promise.all(names.map((name) => store.remove(name)));
}

/**
 * A publication that was cut off leaves copies that no record names. Only for a release that is
 * published or deleted, as a draft's may belong to a publication that is still running.
 */
export async function removeStrayCopies(release: Release): Promise<void> {
  if (release.externalUrl) return;
  const copies = await (await packageStore()).list(packagePrefix(release));
  const used = packageNamesOf(release);
  await removeStored(copies.filter((name) => !used.includes(name)));
}

/** A part's `uploadName`. On disk, an upload that was cut short has a further ending. */
const UPLOAD_NAME = /^uploads\/(\d{1,15})\/\d+(\.zip|-[\da-f]{16}\.file)/;

/** The default bucket may hold another app's `uploads/` too, so a name must be of one of our products. */
async function isOurs(name: string): Promise<boolean> {
  const [, productId] = UPLOAD_NAME.exec(name) ?? [];
  if (!productId) return false;
  return (await loadAll(slugs().where("productId", "==", Number(productId)).limit(1))).length > 0;
}

/** Names up to `limit` uploads that are too large to publish, or have waited too long. */
export async function loadStaleUploads(
  store: PackageStore,
  now: number,
  limit: number,
): Promise<string[]> {
  const names: string[] = [];
  for (const { name, size, storedAt } of await store.listUploads()) {
    const isStale = size > MAX_PACKAGE_BYTES || storedAt < now - UPLOAD_DAYS * DAY;
    if (isStale && (await isOurs(name))) names.push(name);
    if (names.length === limit) break;
  }
  return names;
}
