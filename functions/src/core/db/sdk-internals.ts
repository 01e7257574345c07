// Every use of the Firestore SDK's private parts, which is why package.json pins its exact version.
// The SDK keeps a transaction's id to itself, and `transact` needs it to retry and to roll back.
// test/db/sdk-internals.test.ts fails if a new version moves any of this.
import type { Transaction } from "@google-cloud/firestore";
import { db, mayHaveCommitted } from "./client";

export type TransactionId = Uint8Array;

interface PrivateTransaction {
  _prevTransactionId?: TransactionId;
}

interface PrivateFirestore {
  formattedName: string;
  request(method: string, request: object, tag: string): Promise<unknown>;
}

/** The id of a transaction that has ended. One that read nothing gives the id that it retried, if any. */
export function transactionIdOf(tx: Transaction): TransactionId | undefined {
  return (tx as PrivateTransaction)._prevTransactionId;
}

/** Makes `tx` a retry of `earlier`. Firestore then gives it that one's age, so it wins a deadlock in the end. */
export function markAsRetry(tx: Transaction, earlier: TransactionId | undefined): void {
  (tx as PrivateTransaction)._prevTransactionId = earlier;
}

/** Rolls a transaction back unless it has committed. Once this resolves, its outcome cannot change. */
export async function ensureEnded(transaction: TransactionId): Promise<void> {
  const firestore = db() as unknown as PrivateFirestore;
  try {
    await firestore.request("rollback", { database: firestore.formattedName, transaction }, "over");
  } catch (error) {
    if (mayHaveCommitted(error)) throw error;
  }
}
