// Joins the reads that any requests ask for in one pass of the event loop into one call to Firestore.
// A call costs far more CPU than a document does, and a document that several of them want, such as
// a product, is read and billed once.
import { setImmediate } from "node:timers/promises";
import type { DocumentReference, DocumentSnapshot } from "@google-cloud/firestore";
import { db, withDeadline } from "./client";
import type { Refs } from "./reads";

const MAX_DOCUMENTS = 300;

/** A snapshot for each type in `T`. */
export type Snapshots<T extends unknown[]> = { [K in keyof T]: DocumentSnapshot<T[K]> };

interface Batch {
  refs: DocumentReference[];
  snapshots: Promise<DocumentSnapshot[]>;
}

/** The batch that can still be joined. Nothing joins one that has been sent, so no read is stale. */
let open: Batch | undefined;

function newBatch(): Batch {
  const refs: DocumentReference[] = [];
  const snapshots = setImmediate().then(() => {
    if (open?.refs === refs) open = undefined;
    return db().getAll(...refs);
  });
  return { refs, snapshots };
}

async function join(refs: DocumentReference[]): Promise<DocumentSnapshot[]> {
  if (!open || open.refs.length + refs.length > MAX_DOCUMENTS) open = newBatch();
  const end = open.refs.push(...refs);
  return (await open.snapshots).slice(end - refs.length, end);
}

/**
 * Loads documents in the next batch, with no lock. Each caller parses its own with `data()`, so a
 * damaged document fails no other request.
 */
export async function loadBatched<T extends unknown[]>(refs: Refs<T>): Promise<Snapshots<T>> {
  return (await withDeadline(join(refs as DocumentReference[]))) as Snapshots<T>;
}

/** `loadSnapshot`, in the next batch. Errors and the deadline are left to `transact`. */
export async function loadBatchedSnapshot<T>(
  ref: DocumentReference<T>,
): Promise<DocumentSnapshot<T>> {
  const [snapshot] = await join([ref as DocumentReference]);
  return snapshot as DocumentSnapshot<T>;
}
