import type { Query } from "@google-cloud/firestore";
import { z } from "zod";
import { db } from "../../../core/db/client";
import { loadRefs } from "../../../core/db/reads";
import { codeOf } from "../../../shared/errors";

const FAILED_PRECONDITION = 9;

const name = z.string().regex(/^[a-z]\w{0,99}$/i, "must be a plain name of up to 100 characters");
const fieldPath = z
  .string()
  .max(200)
  .regex(/^[a-z]\w*(\.[a-z]\w*)*$/i, "must be plain names joined by dots");

/** An entry of firestore.indexes.json. A field with no `order` is an array's. */
export const indexInput = z.object({
  collectionGroup: name,
  queryScope: z.enum(["COLLECTION", "COLLECTION_GROUP"]),
  fields: z
    .array(z.object({ fieldPath, order: z.enum(["ASCENDING", "DESCENDING"]).optional() }))
    .min(1)
    .max(10)
    .refine(
      (fields) => new Set(fields.map((field) => field.fieldPath)).size === fields.length,
      "must name each field once",
    )
    .refine((fields) => fields.filter(({ order }) => !order).length < 2, "may have one array"),
});

export const indexState = z.enum(["ready", "building", "missing"]);

type Index = z.infer<typeof indexInput>;
type State = z.infer<typeof indexState>;

/** It sorts by every field, so no other index, nor several merged, can answer in this one's place. */
function queryNeeding({ collectionGroup, queryScope, fields }: Index): Query {
  const all: Query =
    queryScope === "COLLECTION"
      ? db().collection(collectionGroup)
      : db().collectionGroup(collectionGroup);
  return fields.reduce(
    (query, { fieldPath, order }) =>
      order
        ? query.orderBy(fieldPath, order === "ASCENDING" ? "asc" : "desc")
        : query.where(fieldPath, "array-contains", ""),
    all.limit(1),
  );
}

/** Firestore has one code for both. Only its message tells them apart. */
export function stateFromRefusal(message: string): State {
  return /currently building|not ready yet/.test(message) ? "building" : "missing";
}

/** Asks by a query, which needs no permission that the functions lack. */
export async function stateOfIndex(index: Index): Promise<State> {
  try {
    await loadRefs(queryNeeding(index));
    return "ready";
  } catch (error) {
    if (codeOf(error) !== FAILED_PRECONDITION) throw error;
    return stateFromRefusal((error as Error).message);
  }
}
