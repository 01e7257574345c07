// Reads firestore.indexes.json.
import { readFile } from "node:fs/promises";
import { z } from "zod";
import { statusOf } from "./protocol";

const queryScope = z.enum(["COLLECTION", "COLLECTION_GROUP"]);
const mode = {
  order: z.enum(["ASCENDING", "DESCENDING"]).optional(),
  arrayConfig: z.literal("CONTAINS").optional(),
};
const hasOneMode = (field: { order?: string; arrayConfig?: string }): boolean =>
  (field.order === undefined) !== (field.arrayConfig === undefined);
const ONE_MODE = "Give either order or arrayConfig";

const indexField = z.object({ fieldPath: z.string(), ...mode }).refine(hasOneMode, ONE_MODE);
const composite = z.object({
  collectionGroup: z.string(),
  queryScope,
  fields: z.array(indexField).min(1),
});
const fieldOverride = z.object({
  collectionGroup: z.string(),
  fieldPath: z.string(),
  indexes: z.array(
    z
      .object({ queryScope: queryScope.default("COLLECTION"), ...mode })
      .refine(hasOneMode, ONE_MODE),
  ),
});
const indexFile = z.object({
  indexes: z.array(composite).default([]),
  fieldOverrides: z.array(fieldOverride).default([]),
});

export type IndexField = z.infer<typeof indexField>;
export type Index = z.infer<typeof composite>;
export type FieldOverride = z.infer<typeof fieldOverride>;
export type IndexFile = z.infer<typeof indexFile>;

const AUTOMATIC: FieldOverride["indexes"] = [
  { queryScope: "COLLECTION", order: "ASCENDING" },
  { queryScope: "COLLECTION", order: "DESCENDING" },
  { queryScope: "COLLECTION", arrayConfig: "CONTAINS" },
];

/** A field's single-field indexes. It takes its own override, or else that of the nearest map around it, or else "*". */
export function settingsOf(
  fieldPath: string,
  overrides: FieldOverride[],
): FieldOverride["indexes"] {
  const override = overrides.find((candidate) => candidate.fieldPath === fieldPath);
  if (override) return override.indexes;
  if (fieldPath === "*") return AUTOMATIC;
  return settingsOf(fieldPath.split(".").slice(0, -1).join(".") || "*", overrides);
}

export async function readIndexFile(file: string): Promise<IndexFile> {
  try {
    return indexFile.parse(JSON.parse(await readFile(file, "utf8")));
  } catch (cause) {
    const reason = cause instanceof z.ZodError ? z.prettifyError(cause) : statusOf(cause).message;
    throw new Error(`Cannot read the indexes in ${file}: ${reason}`, { cause });
  }
}
