// Metadata is the seller's own names and values on a licence, which its software is told.
import { z } from "zod";
import type { License } from "../../core/records/license";

export type Metadata = Record<string, string>;

function isMetadata(value: unknown): boolean {
  if (typeof value !== "object" || value === null || Array.isArray(value)) return false;
  return Object.values(value).every((text) => typeof text === "string");
}

/**
 * Metadata as a caller sends and sees it. It is not a `z.record`, which would drop a value named
 * `__proto__`.
 */
export const metadataView: z.ZodType<Metadata, Metadata> = z
  .any()
  .refine(isMetadata, { error: "must be an object whose values are text", abort: true })
  .meta({ type: "object", additionalProperties: { type: "string" } });

function replaceInNames(metadata: Metadata, pattern: RegExp, replacement: string): Metadata {
  const entries = Object.entries(metadata);
  return Object.fromEntries(
    entries.map(([name, text]) => [name.replace(pattern, replacement), text]),
  );
}

/**
 * Escapes metadata's names for storing, as Firestore reserves those of the form `__name__`. A name that
 * starts with `__` gains a tilde, and so does one that looks escaped already.
 *
 * @example
 * storedMetadata({ __a: "1", "~__b": "2" }); // { "~__a": "1", "~~__b": "2" }
 */
export function storedMetadata(metadata: Metadata): License["metadata"] {
  return replaceInNames(metadata, /^(?=~*__)/, "~");
}

/** A licence's metadata, with its names as they were typed. */
export function metadataOf({ metadata }: Pick<License, "metadata">): Metadata {
  return replaceInNames(metadata, /^~(?=~*__)/, "");
}
