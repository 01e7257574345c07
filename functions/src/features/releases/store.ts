// Reads and writes releases. Each is a document, and also an entry in its product's index, so that
// an update check can choose among them in one read.
import type { Transaction } from "@google-cloud/firestore";
import type { Scope } from "../../core/auth/scope";
import type { Change } from "../../core/db/change";
import { loadAll, loadOne } from "../../core/db/reads";
import type { Product } from "../../core/records/product";
import { type Release, type ReleaseEntry, releaseIndexRecord } from "../../core/records/release";
import type { AuditAction } from "../../shared/audit-actions";
import { ApiError } from "../../shared/errors";
import { generalRelease } from "./offer";
import { removeStored, removeStrayCopies, storedNamesOf } from "./storage/package-store";
import { compareVersions } from "./version";

const MAX_RELEASES = 1000;

/** A product, and the index of its releases. */
export interface ProductReleases {
  product: Product;
  entries: ReleaseEntry[];
}

/** Loads the index of a product's releases, drafts included, in no particular order. */
export async function loadReleaseEntries(
  scope: Scope,
  product: Product,
  tx?: Transaction,
): Promise<ReleaseEntry[]> {
  return (await loadOne(scope.releaseIndexes.doc(String(product.id)), tx))?.entries ?? [];
}

export async function loadProductReleases(
  scope: Scope,
  ref: number | string,
  tx?: Transaction,
): Promise<ProductReleases> {
  const product = await scope.loadProduct(ref, tx);
  return { product, entries: await loadReleaseEntries(scope, product, tx) };
}

/** Finds a version in the index, however it is spelled: `1.2` finds `1.2.0`. */
export function entryFor({ entries }: ProductReleases, version: string): ReleaseEntry | undefined {
  return entries.find((entry) => compareVersions(entry.version, version) === 0);
}

export async function loadRelease(
  scope: Scope,
  productReleases: ProductReleases,
  version: string,
  tx?: Transaction,
): Promise<Release> {
  const entry = entryFor(productReleases, version);
  const release = entry && (await loadOne(scope.releases.doc(String(entry.id)), tx));
  if (!release) {
    throw new ApiError("release_not_found", "This product has no release of this `version`.");
  }
  return release;
}

/** Saves a release and its index entry, and keeps the product's `currentVersion` in step. */
export function saveRelease(
  change: Change,
  scope: Scope,
  productReleases: ProductReleases,
  release: Release,
  action: AuditAction,
): void {
  const { product } = productReleases;
  const others = productReleases.entries.filter(({ id }) => id !== release.id);
  if (others.length >= MAX_RELEASES) {
    throw new ApiError("limit_reached", `A product holds ${MAX_RELEASES} releases.`);
  }
  const index = releaseIndexRecord.parse({ entries: [...others, release] });
  change.tx.set(scope.releases.doc(String(release.id)), release);
  change.tx.set(scope.releaseIndexes.doc(String(product.id)), index);

  // A version that the creator set by hand stays. One that came from a release goes with it.
  const wasReleased = generalRelease(productReleases.entries)?.version === product.currentVersion;
  const fallback = wasReleased ? null : product.currentVersion;
  const currentVersion = generalRelease(index.entries)?.version ?? fallback;
  if (currentVersion !== product.currentVersion) {
    change.tx.update(scope.productDoc(product.id), { currentVersion, updatedAt: change.now });
  }
  const { version, rolloutPercent, withdrawn } = release;
  change.audit(action, { productId: product.id, details: { version, rolloutPercent, withdrawn } });
}

/** Deletes releases and their index entries and, after the commit, their files. */
export function dropReleases(
  change: Change,
  scope: Scope,
  productReleases: ProductReleases,
  releases: Release[],
): void {
  const { tx } = change;
  const deletedIds = releases.map(({ id }) => id);
  const entries = productReleases.entries.filter(({ id }) => !deletedIds.includes(id));
  const index = scope.releaseIndexes.doc(String(productReleases.product.id));
  if (entries.length > 0) tx.set(index, { entries });
  else tx.delete(index);
  for (const id of deletedIds) tx.delete(scope.releases.doc(String(id)));
  for (const release of releases) {
    change.afterCommit(() => removeStored(storedNamesOf(release)));
    change.afterCommit(() => removeStrayCopies(release));
  }
}

/**
 * Deletes up to `limit` of a product's releases, with their files, and returns how many. It reads
 * and then writes, so call it before the transaction's other writes.
 */
export async function removeReleases(
  change: Change,
  scope: Scope,
  product: Product,
  limit: number,
): Promise<number> {
  const { tx } = change;
  const releases = await loadAll(
    scope.releases.where("productId", "==", product.id).limit(limit),
    tx,
  );
  if (releases.length === 0) return 0;
  const entries = await loadReleaseEntries(scope, product, tx);
  dropReleases(change, scope, { product, entries }, releases);
  return releases.length;
}
