import type { Query } from "@google-cloud/firestore";
import type { z } from "zod";
import { loadAll } from "../../core/db/reads";

/**
 * Loads only the fields that `schema` names. A licence is mostly search terms, which no report
 * needs.
 */
export async function loadFields<T, Schema extends z.ZodObject>(
  query: Query<T>,
  schema: Schema,
): Promise<z.infer<Schema>[]> {
  const rows = await loadAll(query.withConverter(null).select(...Object.keys(schema.shape)));
  return rows.map((row) => schema.parse(row));
}
