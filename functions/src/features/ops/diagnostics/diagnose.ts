// What one deployed function can tell `keyward doctor` about itself, and whether Firestore's
// indexes are built.
import type { Query } from "@google-cloud/firestore";
import { z } from "zod";
import { buildId, functionsUrl, isLocal } from "../../../core/config";
import { db } from "../../../core/db/client";
import { loadOne, loadRefs } from "../../../core/db/reads";
import { maintenanceDoc } from "../../../core/records/collections";
import { timestamp } from "../../../core/request/fields";
import { adminOperation } from "../../../core/request/operation";
import { codeOf } from "../../../shared/errors";
import { iso, SECOND } from "../../../shared/time";

const FAILED_PRECONDITION = 9;

const collectionName = z
  .string()
  .regex(/^[a-z]\w{0,99}$/i, "must be a plain name of up to 100 characters");
const fieldPath = z
  .string()
  .max(200)
  .regex(/^[a-z]\w*(\.[a-z]\w*)*$/i, "must be plain names joined by dots");

/** An entry of firestore.indexes.json. A field with no `order` is an array's. */
const indexInput = z.object({
  collectionGroup: collectionName,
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

const indexState = z.enum(["ready", "building", "missing"]);

type Index = z.infer<typeof indexInput>;
type IndexState = z.infer<typeof indexState>;

/**
 * A query that only this index can answer. It sorts by every field, so no other, nor several
 * merged, will do.
 */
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

/**
 * Tells a missing index from one that is building, by Firestore's message. Both have the same error
 * code.
 */
export function parseIndexState(message: string): IndexState {
  return /currently building|not ready yet/.test(message) ? "building" : "missing";
}

/** Finds an index's state by running a query, which needs no permission that the functions lack. */
async function loadIndexState(index: Index): Promise<IndexState> {
  try {
    await loadRefs(queryNeeding(index));
    return "ready";
  } catch (error) {
    if (codeOf(error) !== FAILED_PRECONDITION) throw error;
    return parseIndexState((error as Error).message);
  }
}

const MAX_INDEXES = 200;

export const diagnose = adminOperation({
  summary: "For `keyward doctor`: say what this function runs and sees, and try out `indexes`",
  access: "operator",
  readOnly: true,
  input: { indexes: z.array(indexInput).max(MAX_INDEXES).default([]) },
  output: {
    build: z.string(),
    isLocal: z.boolean(),
    /** What comes before a function's name in its own URL, where the platform says. */
    functionsUrl: z.string().nullable(),
    now: timestamp,
    instanceStartedAt: timestamp,
    firstUsedAt: timestamp,
    clientAddress: z.string(),
    forwardedFor: z.string().nullable(),
    maintenance: z
      .object({ ranAt: timestamp, failedSteps: z.array(z.string()), build: z.string().nullable() })
      .nullable(),
    indexes: z.array(indexState),
  },
  async run({ indexes }, { settings, address, headers }) {
    const run = await loadOne(maintenanceDoc());
    return {
      build: buildId(),
      isLocal: isLocal(),
      functionsUrl: functionsUrl() ?? null,
      now: iso(Date.now()),
      instanceStartedAt: iso(Date.now() - process.uptime() * SECOND),
      firstUsedAt: iso(settings.createdAt),
      clientAddress: address,
      forwardedFor: headers["x-forwarded-for"]?.toString() ?? null,
      maintenance: run ? { ...run, ranAt: iso(run.ranAt) } : null,
      indexes: await Promise.all(indexes.map(loadIndexState)),
    };
  },
});
