import type { Product } from "../../../core/records/product";
import type { Release, ReleaseFile } from "../../../core/records/release";
import type { ApiRequest } from "../../../core/request/context";
import { isZip, packageNameOf } from "../files";
import { attachment, FILE_TYPE, ZIP_TYPE } from "./backend";
import { packageStore } from "./package-store";

/** The content types that a download can have. */
export const DOWNLOAD_TYPES = [ZIP_TYPE, FILE_TYPE];

/** Fills in a reply with a file, or with a redirect to it. */
export type SendFile = (reply: ApiRequest["reply"]) => void;

function redirectTo(url: string): SendFile {
  return (reply) => {
    reply.status = 302;
    reply.headers.Location = new URL(url).href;
  };
}

/**
 * Prepares to stream one of `filesOf` a published release, or to redirect to it. The caller has
 * checked `mayHave`. It does all that can fail, and opens nothing, so a transaction may call it
 * before it commits.
 */
export async function prepareFile(
  product: Product,
  release: Release,
  file: ReleaseFile,
): Promise<SendFile> {
  if (release.externalUrl) return redirectTo(release.externalUrl);
  const missing = (): Error =>
    new Error(`A file of ${product.slug} ${release.version} is missing from the store.`);
  const packageName = packageNameOf(release, file);
  if (!packageName) throw missing();

  const store = await packageStore();
  const url = await store.downloadUrl(packageName, file.name);
  if (url) return redirectTo(url);
  const size = await store.size(packageName);
  if (size === undefined) throw missing();
  return (reply) => {
    reply.stream = store.read(packageName);
    reply.headers["Content-Type"] = isZip(file.name) ? ZIP_TYPE : FILE_TYPE;
    reply.headers["Content-Length"] = String(size);
    reply.headers["Content-Disposition"] = attachment(file.name);
  };
}
