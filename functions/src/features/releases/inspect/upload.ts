import { createHash } from "node:crypto";
import type { PackageContents } from "../../../core/records/release";
import { ApiError } from "../../../shared/errors";
import { MAX_PACKAGE_BYTES } from "../../../shared/release-files";
import { type PackageStore, UPLOAD_DAYS } from "../storage/backend";
import type { StoredFile } from "../storage/package-store";
import { inspectZip } from "./zip";
import { ZipReader } from "./zip-reader";

function invalidPackage(message: string): ApiError {
  return new ApiError("invalid_package", message);
}

/** Refuses an upload that is missing, empty or too large. A refused upload is deleted. */
export async function requireSize(
  store: PackageStore,
  { label, uploadName }: StoredFile,
  size: number | undefined,
): Promise<number> {
  if (size === undefined) {
    throw invalidPackage(
      `${label} has not been uploaded in the last ${UPLOAD_DAYS} days. PUT it to its \`uploadUrl\` first.`,
    );
  }
  if (size > 0 && size <= MAX_PACKAGE_BYTES) return size;
  await store.remove(uploadName);
  throw invalidPackage(size === 0 ? `${label} is empty.` : `${label} is larger than 500 MB.`);
}

async function hashStream(
  chunks: AsyncIterable<Buffer>,
): Promise<Pick<PackageContents, "sha256" | "sha512" | "sha1">> {
  const [sha256, sha512, sha1] = [createHash("sha256"), createHash("sha512"), createHash("sha1")];
  for await (const chunk of chunks) for (const hash of [sha256, sha512, sha1]) hash.update(chunk);
  return { sha256: sha256.digest("hex"), sha512: sha512.digest("hex"), sha1: sha1.digest("hex") };
}

/** Checks and hashes `packageName`, a copy of the file's upload. A refused upload is deleted. */
export async function inspectUpload(
  store: PackageStore,
  file: StoredFile,
  packageName: string,
): Promise<PackageContents> {
  const size = await requireSize(store, file, await store.size(packageName));
  const reader = new ZipReader(store, packageName, size);
  try {
    const wordpress = file.isZip ? await inspectZip(reader, file.label) : null;
    return { packageName, size, wordpress, ...(await hashStream(store.read(packageName))) };
  } catch (error) {
    // Any other error is the store's own, so the upload is kept for another try.
    if (error instanceof ApiError) await store.remove(file.uploadName);
    throw error;
  }
}
