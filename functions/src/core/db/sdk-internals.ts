import type { Transaction } from "@google-cloud/firestore";
import { db, mayHaveLanded } from "./client";

// The SDK keeps a transaction's id to itself. These are the only uses of its private parts, and
// test/faults/outcomes.test.ts fails if a new version of it moves them.

export type TransactionId = Uint8Array;

interface PrivateTransaction {
  _prevTransactionId?: TransactionId;
}

interface PrivateFirestore {
  formattedName: string;
  request(method: string, request: object, tag: string): Promise<unknown>;
}

/** The id of a transaction that has ended, or else of the one that it retried. One with no read has none. */
export function idOf(tx: Transaction): TransactionId | undefined {
  return (tx as PrivateTransaction)._prevTransactionId;
}

/** Firestore gives a retry the age of the transaction that it names, so it wins a deadlock in the end. */
export function markAsRetry(tx: Transaction, earlier: TransactionId | undefined): void {
  (tx as PrivateTransaction)._prevTransactionId = earlier;
}

/** Resolves once Firestore has answered that the transaction is over, whichever way it ended. */
export async function confirmOver(transaction: TransactionId): Promise<void> {
  const firestore = db() as unknown as PrivateFirestore;
  try {
    await firestore.request("rollback", { database: firestore.formattedName, transaction }, "over");
  } catch (error) {
    if (mayHaveLanded(error)) throw error;
  }
}
