import type {
  DocumentData,
  DocumentReference,
  DocumentSnapshot,
  Query,
  QueryDocumentSnapshot,
  Transaction,
} from "@google-cloud/firestore";

// A transaction that reads without a lock cannot deadlock over what it read. It writes through these
// functions, so that its commit fails if a document has changed since, and `transact` tries again.
// Errors and the deadline are left to `transact` too.

export async function readSnapshots<T>(query: Query<T>): Promise<QueryDocumentSnapshot<T>[]> {
  return (await query.get()).docs;
}

export function readSnapshot<T>(ref: DocumentReference<T>): Promise<DocumentSnapshot<T>> {
  return ref.get();
}

/** `value` must have every field of the document. */
export function setIfUnchanged<T extends DocumentData>(
  tx: Transaction,
  { ref, updateTime }: DocumentSnapshot<T>,
  value: T,
): void {
  if (updateTime) tx.update(ref.withConverter(null), value, { lastUpdateTime: updateTime });
  else tx.create(ref, value);
}

export function deleteIfUnchanged<T>(
  tx: Transaction,
  { ref, updateTime }: DocumentSnapshot<T>,
): void {
  tx.delete(ref, { lastUpdateTime: updateTime });
}
