import { setImmediate as nextTurn } from "node:timers/promises";
import type { DocumentReference, DocumentSnapshot, Timestamp } from "@google-cloud/firestore";
import { db, inTime } from "./firestore";

const MAX_DOCUMENTS = 300;

interface Batch {
  refs: DocumentReference[];
  snapshots: Promise<DocumentSnapshot[]>;
}

/** The batch that can still be joined. Nothing joins one that has been sent, so no read is stale. */
let open: Batch | undefined;

const versions = new WeakMap<object, Timestamp | undefined>();

/** When the document was last written, if `record` is just as `readShared` gave it. */
export function versionOf(record: object): Timestamp | undefined {
  return versions.get(record);
}

function recordOf(snapshot: DocumentSnapshot): object | undefined {
  const record = snapshot.data();
  if (record) versions.set(record, snapshot.updateTime);
  return record;
}

function newBatch(): Batch {
  const refs: DocumentReference[] = [];
  const snapshots = nextTurn().then(() => {
    if (open?.refs === refs) open = undefined;
    return inTime(db().getAll(...refs));
  });
  return { refs, snapshots };
}

/**
 * Like `readEach`, but requests that arrive in one turn of the event loop share a call to Firestore.
 * A document that several of them want, such as their product, is read and billed once.
 */
export async function readShared<T extends unknown[]>(
  refs: [...{ [K in keyof T]: DocumentReference<T[K]> }],
): Promise<{ [K in keyof T]: T[K] | undefined }> {
  if (!open || open.refs.length + refs.length > MAX_DOCUMENTS) open = newBatch();
  const end = open.refs.push(...(refs as DocumentReference[]));
  const own = (await open.snapshots).slice(end - refs.length, end);
  // Each request parses only its own, so a damaged document fails no other.
  return own.map(recordOf) as { [K in keyof T]: T[K] | undefined };
}
