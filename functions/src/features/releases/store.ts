import type { Transaction } from "@google-cloud/firestore";
import type { Scope } from "../../core/auth/scope";
import { changeProduct } from "../../core/change-product";
import type { Change } from "../../core/db/change";
import { readAll, readOne } from "../../core/db/client";
import type { Product } from "../../core/records/product";
import { type Release, type ReleaseEntry, releaseIndexRecord } from "../../core/records/release";
import { ApiError } from "../../shared/errors";
import { generalRelease } from "./offer";
import { removeStored, removeStrayCopies, storedNamesOf } from "./parts";
import { compareVersions } from "./version";

const MAX_RELEASES = 1000;

/** A product, and the index of its releases. */
export interface Shelf {
  product: Product;
  entries: ReleaseEntry[];
}

export async function entriesOf(
  scope: Scope,
  product: Product,
  tx?: Transaction,
): Promise<ReleaseEntry[]> {
  return (await readOne(scope.releaseIndexes.doc(String(product.id)), tx))?.entries ?? [];
}

export async function readShelf(scope: Scope, ref: number | string): Promise<Shelf> {
  const product = await scope.product(ref);
  return { product, entries: await entriesOf(scope, product) };
}

export function changeShelf<T>(
  scope: Scope,
  ref: number | string,
  body: (change: Change, shelf: Shelf) => Promise<T>,
): Promise<T> {
  return changeProduct(scope, ref, async (change, product) =>
    body(change, { product, entries: await entriesOf(scope, product, change.tx) }),
  );
}

export function entryFor({ entries }: Shelf, version: string): ReleaseEntry | undefined {
  return entries.find((entry) => compareVersions(entry.version, version) === 0);
}

export async function requireRelease(
  scope: Scope,
  shelf: Shelf,
  version: string,
  tx?: Transaction,
): Promise<Release> {
  const entry = entryFor(shelf, version);
  const release = entry && (await readOne(scope.releases.doc(String(entry.id)), tx));
  if (!release)
    throw new ApiError("release_not_found", "This product has no release of this `version`.");
  return release;
}

/** Saves a release and its index entry, and keeps the product's `currentVersion` in step. */
export function saveRelease(
  change: Change,
  scope: Scope,
  shelf: Shelf,
  release: Release,
  action: string,
): void {
  const { product } = shelf;
  const others = shelf.entries.filter(({ id }) => id !== release.id);
  if (others.length >= MAX_RELEASES) {
    throw new ApiError("limit_reached", `A product holds ${MAX_RELEASES} releases.`);
  }
  const index = releaseIndexRecord.parse({ entries: [...others, release] });
  change.tx.set(scope.releases.doc(String(release.id)), release);
  change.tx.set(scope.releaseIndexes.doc(String(product.id)), index);

  // A version that the creator set by hand stays. One that came from a release goes with it.
  const wasReleased = generalRelease(shelf.entries)?.version === product.currentVersion;
  const fallback = wasReleased ? null : product.currentVersion;
  const currentVersion = generalRelease(index.entries)?.version ?? fallback;
  if (currentVersion !== product.currentVersion) {
    change.tx.update(scope.productDoc(product.id), { currentVersion, updatedAt: change.now });
  }
  const { version, rolloutPercent, withdrawn } = release;
  change.audit(action, { productId: product.id, details: { version, rolloutPercent, withdrawn } });
}

/** Deletes releases, their index entries and, once that stands, their files. */
export function dropReleases(
  change: Change,
  scope: Scope,
  shelf: Shelf,
  releases: Release[],
): void {
  const { tx } = change;
  const gone = releases.map(({ id }) => id);
  const entries = shelf.entries.filter(({ id }) => !gone.includes(id));
  const index = scope.releaseIndexes.doc(String(shelf.product.id));
  if (entries.length > 0) tx.set(index, { entries });
  else tx.delete(index);
  for (const id of gone) tx.delete(scope.releases.doc(String(id)));
  for (const release of releases) {
    change.afterCommit(() => removeStored(storedNamesOf(release)));
    change.afterCommit(() => removeStrayCopies(release));
  }
}

/**
 * Deletes up to `limit` of a product's releases, with their packages, and says how many. Reads, and
 * then writes.
 */
export async function removeReleases(
  change: Change,
  scope: Scope,
  product: Product,
  limit: number,
): Promise<number> {
  const { tx } = change;
  const releases = await readAll(
    scope.releases.where("productId", "==", product.id).limit(limit),
    tx,
  );
  if (releases.length === 0) return 0;
  dropReleases(change, scope, { product, entries: await entriesOf(scope, product, tx) }, releases);
  return releases.length;
}
