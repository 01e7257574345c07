import { loadAll } from "../../core/db/reads";
import { slugs } from "../../core/records/collections";
import { MAX_PACKAGE_BYTES } from "../../shared/release-files";
import { DAY } from "../../shared/time";
import { type PackageStore, UPLOAD_DAYS } from "./packages";

/** A part's `uploadName`. On disk, an upload that was cut short has a further ending. */
const UPLOAD_NAME = /^uploads\/(\d{1,15})\/\d+(\.zip|-[\da-f]{16}\.file)/;

/** The default bucket may hold another app's `uploads/` too, so a name must be of one of our products. */
async function isOurs(name: string): Promise<boolean> {
  const [, productId] = UPLOAD_NAME.exec(name) ?? [];
  if (!productId) return false;
  return (await loadAll(slugs().where("productId", "==", Number(productId)).limit(1))).length > 0;
}

/** Names up to `limit` uploads that are too large to publish, or have waited too long. */
export async function staleUploads(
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
