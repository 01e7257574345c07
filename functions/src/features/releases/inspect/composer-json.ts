// Reads and checks the composer.json in a release's ZIP, for the Composer feed and for warnings.
import { z } from "zod";
import { hasCode } from "../../../shared/errors";
import { isComposerConstraint } from "../feeds/composer-versions";
import { packageStore } from "../storage/package-store";
import { readStartOfComposerJson } from "./zip";
import { ZipReader } from "./zip-reader";

const MAX_BYTES = 32 * 1024;

/** Makes the schema of a map. It accepts `[]` too, which is how PHP writes an empty one. */
const mapOf = <T>(value: z.ZodType<T>): z.ZodType<Record<string, T>> =>
  z.preprocess(
    (given) => (Array.isArray(given) && given.length === 0 ? {} : given),
    z.record(z.string(), value),
  );

const stringOrList = z.union([z.string(), z.array(z.string())]);
const packageLinks = mapOf(z.string().max(200).refine(isComposerConstraint));

/** The fields that Composer takes from a repository's entry, and never from the ZIP. */
const composerJson = z
  .object({
    type: z.string(),
    description: z.string(),
    license: stringOrList,
    require: packageLinks,
    conflict: packageLinks,
    replace: packageLinks,
    provide: packageLinks,
    autoload: mapOf(z.union([z.array(z.string()), z.record(z.string(), stringOrList)])),
    "include-path": z.array(z.string()),
    bin: stringOrList,
    extra: mapOf(z.unknown()),
  })
  .partial();

export type ComposerJson = z.infer<typeof composerJson>;

/** Parses a composer.json into its fields, or says why Composer could not use it. */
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

/** Opens a stored ZIP. Undefined if the store does not hold it. */
export async function openPackage(name: string): Promise<ZipReader | undefined> {
  const store = await packageStore();
  const size = await store.size(name);
  return size === undefined ? undefined : new ZipReader(store, name, size);
}

/** For `catch`: gives null for a ZIP that is refused, and rethrows a failure of the store. */
export function nullIfInvalid(error: unknown): null {
  if (hasCode(error, "invalid_package")) return null;
  throw error;
}

/**
 * Reads a ZIP's composer.json, if it has one. One that is too long is cut short, and so fails to
 * parse.
 */
export function readComposerJson(zip: ZipReader): Promise<string | null> {
  return readStartOfComposerJson(zip, MAX_BYTES).catch(nullIfInvalid);
}
