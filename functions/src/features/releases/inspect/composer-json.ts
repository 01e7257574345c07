import { z } from "zod";
import type { Release, ReleaseFile } from "../../../core/records/release";
import { ApiError } from "../../../shared/errors";
import { isComposerConstraint } from "../feeds/composer-versions";
import { packageStore } from "../storage/package-store";
import { startOfComposerJson } from "./zip";
import { ZipReader } from "./zip-reader";

const MAX_BYTES = 32 * 1024;

/** PHP writes an empty map as `[]`. */
const mapOf = <T>(value: z.ZodType<T>): z.ZodType<Record<string, T>> =>
  z.preprocess(
    (given) => (Array.isArray(given) && given.length === 0 ? {} : given),
    z.record(z.string(), value),
  );

const texts = z.union([z.string(), z.array(z.string())]);
const links = mapOf(z.string().max(200).refine(isComposerConstraint));

/** What Composer takes from a repository's entry, and never from the ZIP. */
const composerJson = z
  .object({
    type: z.string(),
    description: z.string(),
    license: texts,
    require: links,
    conflict: links,
    replace: links,
    provide: links,
    autoload: mapOf(z.union([z.array(z.string()), z.record(z.string(), texts)])),
    "include-path": z.array(z.string()),
    bin: texts,
    extra: mapOf(z.unknown()),
  })
  .partial();

export type ComposerJson = z.infer<typeof composerJson>;

/** Its fields, or why Composer could not use them. */
export function parseComposerJson(text: string): { fields?: ComposerJson; fault?: string } {
  let value: unknown;
  try {
    value = JSON.parse(text.replace(/^\uFEFF/, ""));
  } catch {
    return { fault: "is not JSON of at most 32 KB" };
  }
  const { data, error } = composerJson.safeParse(value);
  const where = error?.issues[0]?.path.join(" > ").slice(0, 200) || "its top level";
  return data ? { fields: data } : { fault: `has something that Composer cannot read in ${where}` };
}

export function packageNameOf(release: Release, file: ReleaseFile): string | null {
  return (release.files.find(({ name }) => name === file.name) ?? release).packageName;
}

/** Undefined if the store does not hold it. */
export async function openPackage(name: string): Promise<ZipReader | undefined> {
  const store = await packageStore();
  const size = await store.size(name);
  return size === undefined ? undefined : new ZipReader(store, name, size);
}

/** For `catch`: a ZIP that is refused holds nothing. The store's own failure is still one. */
export function asNothing(error: unknown): null {
  if (error instanceof ApiError && error.code === "invalid_package") return null;
  throw error;
}

/** One that is too long is cut short, and so fails to parse. */
export function composerJsonIn(zip: ZipReader): Promise<string | null> {
  return startOfComposerJson(zip, MAX_BYTES).catch(asNothing);
}
