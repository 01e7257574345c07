import { setImmediate as nextTurn } from "node:timers/promises";
import type { DocumentReference, DocumentSnapshot, Timestamp } from "@google-cloud/firestore";
import { db, inTime } from "./client";

// Reads that are asked for in one turn of the event loop share a call to Firestore, which costs far
// more than a document does. One that several of them want, such as a product, is read and billed once.

const MAX_DOCUMENTS = 300;

interface Batch {
  refs: DocumentReference[];
  snapshots: Promise<DocumentSnapshot[]>;
}

/** The batch that can still be joined. Nothing joins one that has been sent, so no read is stale. */
let open: Batch | undefined;

const versions = new WeakMap<object, Timestamp | undefined>();

function newBatch(): Batch {
  const refs: DocumentReference[] = [];
  const snapshots = nextTurn().then(() => {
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

function recordOf(snapshot: DocumentSnapshot): object | undefined {
  const record = snapshot.data();
  if (record) versions.set(record, snapshot.updateTime);
  return record;
}

/** Like `readEach`. Each request parses only its own documents, so a damaged one fails no other. */
export async function readShared<T extends unknown[]>(
  refs: [...{ [K in keyof T]: DocumentReference<T[K]> }],
): Promise<{ [K in keyof T]: T[K] | undefined }> {
  const own = await inTime(join(refs as DocumentReference[]));
  return own.map(recordOf) as { [K in keyof T]: T[K] | undefined };
}

/** When the document was last written, if `record` is just as `readShared` gave it. */
export function versionOf(record: object): Timestamp | undefined {
  return versions.get(record);
}

/** Like `readSnapshot`, and so errors and the deadline are left to `transact`. */
export async function readSharedSnapshot<T>(
  ref: DocumentReference<T>,
): Promise<DocumentSnapshot<T>> {
  const [snapshot] = await join([ref as DocumentReference]);
  return snapshot as DocumentSnapshot<T>;
}
