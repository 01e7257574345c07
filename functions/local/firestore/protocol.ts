// Short names for the types of Firestore's gRPC protocol, and its errors, times and document names.
import type { google } from "@google-cloud/firestore/build/protos/firestore_v1_proto_api";
import { status } from "@grpc/grpc-js";

export type Document = google.firestore.v1.IDocument;
export type Value = google.firestore.v1.IValue;
export type Write = google.firestore.v1.IWrite;
export type WriteResult = google.firestore.v1.IWriteResult;
export type Query = google.firestore.v1.IStructuredQuery;
export type Filter = google.firestore.v1.StructuredQuery.IFilter;
export type Cursor = google.firestore.v1.ICursor;
export type Aggregation = google.firestore.v1.StructuredAggregationQuery.IAggregation;
export type TransactionOptions = google.firestore.v1.ITransactionOptions;
export type Time = google.protobuf.ITimestamp;

export interface Requests {
  beginTransaction: google.firestore.v1.IBeginTransactionRequest;
  rollback: google.firestore.v1.IRollbackRequest;
  commit: google.firestore.v1.ICommitRequest;
  batchWrite: google.firestore.v1.IBatchWriteRequest;
  batchGetDocuments: google.firestore.v1.IBatchGetDocumentsRequest;
  runQuery: google.firestore.v1.IRunQueryRequest;
  runAggregationQuery: google.firestore.v1.IRunAggregationQueryRequest;
  listCollectionIds: google.firestore.v1.IListCollectionIdsRequest;
  listDocuments: google.firestore.v1.IListDocumentsRequest;
}

export class RpcError extends Error {
  constructor(
    readonly code: status,
    message: string,
  ) {
    super(message);
  }
}

/** An error's gRPC status. It goes by shape, since `instanceof Error` fails for Node's own errors under Jest. */
export function statusOf(error: unknown): { code: status; message: string } {
  const { code, message } = error as { code?: unknown; message?: unknown };
  return {
    code: typeof code === "number" ? code : status.INTERNAL,
    // The bridge starts its messages with the code, and the client will do so again.
    message: String(message).replace(/^\d+ [A-Z_]+: /, ""),
  };
}

export function toTime(millis: number): Time {
  return { seconds: Math.floor(millis / 1000), nanos: (millis % 1000) * 1e6 };
}

export function toMillis(time: Time | null | undefined): number {
  return Number(time?.seconds ?? 0) * 1000 + (time?.nanos ?? 0) / 1e6;
}

/** "projects/p/databases/d/documents/a/b" gives "a/b". */
export function pathOf(name: string): string {
  return name.split("/").slice(5).join("/");
}

export function nameOf(write: Write): string {
  return write.update?.name ?? write.delete ?? "";
}
