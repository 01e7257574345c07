import { getApps, initializeApp } from "firebase-admin/app";
import { getStorage } from "firebase-admin/storage";
import { packageBucket } from "../../../core/config";
import { ApiError, codeOf } from "../../../shared/errors";
import { MINUTE } from "../../../shared/time";
import { attachment, type PackageStore, UPLOAD_TIME, ZIP_TYPE } from "./backend";

type Bucket = ReturnType<ReturnType<typeof getStorage>["bucket"]>;

/** How long a signed download URL is valid. */
const DOWNLOAD_TIME = 5 * MINUTE;
/**
 * The permissions that `check` tests. Reading is left out, as an object's own ACL may grant it
 * where the bucket's policy does not.
 */
const PERMISSIONS = ["storage.objects.create", "storage.objects.delete"];

function findBucket(): Bucket | undefined {
  const app = getApps()[0] ?? initializeApp();
  const name = packageBucket() ?? app.options.storageBucket;
  return name ? getStorage(app).bucket(name) : undefined;
}

function requireBucket(): Bucket {
  const bucket = findBucket();
  if (!bucket) throw new ApiError("misconfigured", "This project has no Cloud Storage bucket.");
  return bucket;
}

function file(name: string): ReturnType<Bucket["file"]> {
  return requireBucket().file(name);
}

/**
 * Whether an error only means that the default bucket was never created. A project names that
 * bucket before it exists, whereas one that the operator named must exist.
 */
function isMissingDefaultBucket(error: unknown): boolean {
  return codeOf(error) === 404 && !packageBucket();
}

/**
 * Whether the bucket exists, and throws if the functions may not write to it. Testing permissions
 * needs no permission itself, whereas `bucket.exists()` needs one that we never otherwise use.
 */
async function isSetUp(bucket: Bucket): Promise<boolean> {
  try {
    const [granted] = await bucket.iam.testPermissions(PERMISSIONS);
    if (PERMISSIONS.every((permission) => granted[permission])) return true;
  } catch (error) {
    if (isMissingDefaultBucket(error)) return false;
    throw error;
  }
  throw new ApiError("misconfigured", "The functions may not write to the package bucket.");
}

/**
 * The package store of a deployment. Files go by signed URL, as a function's requests and replies
 * are capped at 32 MB.
 */
export function cloudStore(): PackageStore {
  return {
    async uploadUrl(name, size, contentType = ZIP_TYPE) {
      const [url] = await file(name).getSignedUrl({
        version: "v4",
        action: "write",
        contentType,
        // Fix the size by signing `content-length`, which uploaders send anyway. Each of them would
        // have to add `x-goog-content-length-range`, and the bucket's CORS rule to allow it.
        extensionHeaders: size === undefined ? {} : { "content-length": size },
        expires: Date.now() + UPLOAD_TIME,
      });
      return url;
    },
    async downloadUrl(name, fileName) {
      const [url] = await file(name).getSignedUrl({
        version: "v4",
        action: "read",
        responseDisposition: attachment(fileName),
        expires: Date.now() + DOWNLOAD_TIME,
      });
      return url;
    },
    async size(name) {
      try {
        return Number((await file(name).getMetadata())[0].size);
      } catch (error) {
        if (codeOf(error) === 404) return undefined;
        throw error;
      }
    },
    copy: async (from, to) => void (await file(from).copy(file(to))),
    read: (name, range) => file(name).createReadStream(range),
    remove: async (name) => void (await file(name).delete({ ignoreNotFound: true })),
    list: async (prefix) => (await requireBucket().getFiles({ prefix }))[0].map(({ name }) => name),
    async listUploads() {
      try {
        const query = { prefix: "uploads/", matchGlob: "uploads/*/*.{zip,file}" };
        const [files = []] = (await findBucket()?.getFiles(query)) ?? [];
        return files.map(({ name, metadata }) => ({
          name,
          size: Number(metadata.size),
          storedAt: Date.parse(String(metadata.timeCreated)),
        }));
      } catch (error) {
        if (isMissingDefaultBucket(error)) return [];
        throw error;
      }
    },
    async check() {
      const bucket = findBucket();
      if (!bucket || !(await isSetUp(bucket))) return false;
      // Try signing too. It needs a permission of its own, which is the one most often missing.
      await this.downloadUrl("probe", "probe");
      return true;
    },
  };
}
