import type { Product } from "../../../core/records/product";
import type { Release, ReleaseFile } from "../../../core/records/release";
import type { ApiRequest } from "../../../core/request/context";
import { isZip } from "../files";
import { attachment, FILE_TYPE, ZIP_TYPE } from "./backend";
import { packageStore } from "./package-store";

export const DOWNLOAD_TYPES = [ZIP_TYPE, FILE_TYPE];

export type Send = (reply: ApiRequest["reply"]) => void;

function redirectTo(url: string): Send {
  return (reply) => {
    reply.status = 302;
    reply.headers.Location = new URL(url).href;
  };
}

/**
 * Prepares to redirect to one of `filesOf` a published release, or to stream it. The caller has asked `mayHave`.
 * It does all that can fail, and opens nothing, so a transaction may call it before it commits.
 */
export async function prepareFile(
  product: Product,
  release: Release,
  file: ReleaseFile,
): Promise<Send> {
  if (release.externalUrl) return redirectTo(release.externalUrl);
  const missing = (): Error =>
    new Error(`A file of ${product.slug} ${release.version} is missing from the store.`);
  const { packageName } = release.files.find(({ name }) => name === file.name) ?? release;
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
