import { z } from "zod";
import type { License } from "../../core/records/license";

export type Metadata = Record<string, string>;

function isMetadata(value: unknown): boolean {
  if (typeof value !== "object" || value === null || Array.isArray(value)) return false;
  return Object.values(value).every((text) => typeof text === "string");
}

/** The seller's own names and values. `z.record` would drop one named `__proto__`. */
export const metadataView: z.ZodType<Metadata, Metadata> = z
  .any()
  .refine(isMetadata, { error: "must be an object whose values are text", abort: true })
  .meta({ type: "object", additionalProperties: { type: "string" } });

// Firestore keeps names of the form `__name__` for itself, so those are stored behind a tilde. So is
// a name that looks as if it already were.

function renamed(metadata: Metadata, pattern: RegExp, replacement: string): Metadata {
  const entries = Object.entries(metadata);
  return Object.fromEntries(
    entries.map(([name, text]) => [name.replace(pattern, replacement), text]),
  );
}

export function storedMetadata(metadata: Metadata): License["metadata"] {
  return renamed(metadata, /^(?=~*__)/, "~");
}

/** A licence's metadata, with its names as they were typed. */
export function metadataOf({ metadata }: Pick<License, "metadata">): Metadata {
  return renamed(metadata, /^~(?=~*__)/, "");
}
