import {
  type AggregateQuery,
  type AggregateSpec,
  type AggregateSpecData,
  type CollectionReference,
  type DocumentData,
  type DocumentReference,
  Firestore,
  type FirestoreDataConverter,
  type Query,
  Timestamp,
  type Transaction,
} from "@google-cloud/firestore";
import { z } from "zod";
import { codeOf, DatabaseDown } from "../../shared/errors";
import { SECOND } from "../../shared/time";
import { databaseId, projectId } from "../config";

// Compiling each schema costs a cold start more than it saves a warm request.
z.config({ jitless: true });

/** The SDK alone would wait a minute or more; a caller should hear "try again" within ten seconds. */
export const DEADLINE = 8 * SECOND;

/** A field that a TTL policy watches. Deletion comes late, so code checks expiry itself. */
export const ttl = z.custom<Timestamp>((value) => value instanceof Timestamp);

// gRPC: cancelled, unknown, deadline, internal, unavailable. The work may have been done.
const UNCERTAIN_CODES: unknown[] = [1, 2, 4, 13, 14];
// gRPC: exhausted, aborted, unauthenticated. It was not.
const REFUSED_CODES: unknown[] = [8, 10, 16];
const INVALID_ARGUMENT = 3;
export const NOT_FOUND = 5;
export const ALREADY_EXISTS = 6;
const FAILED_PRECONDITION = 9;

let firestore: Firestore | undefined;

export function db(): Firestore {
  firestore ??= new Firestore({
    projectId: projectId(),
    databaseId: databaseId(),
    "grpc.max_reconnect_backoff_ms": 2 * SECOND,
    // The transport must not resend a commit by itself: `transact` decides what is safe to repeat.
    clientConfig: {
      interfaces: {
        "google.firestore.v1.Firestore": {
          retry_codes: { never: [] },
          methods: { Commit: { retry_codes_name: "never" } },
        },
      },
    },
  });
  return firestore;
}

function parsedWith<T extends DocumentData>(schema: z.ZodType<T>): FirestoreDataConverter<T> {
  return {
    toFirestore: (value: DocumentData) => value,
    fromFirestore: (snapshot) => schema.parse(snapshot.data()),
  };
}

/** A collection whose documents are checked against `schema` as they are read. */
export function collection<T extends DocumentData>(
  path: string,
  schema: z.ZodType<T>,
): CollectionReference<T> {
  return db().collection(path).withConverter(parsedWith(schema));
}

/** The collections of this name under every creator. For maintenance, and for `sellersOf`. */
export function everyCreators<T extends DocumentData>(
  name: string,
  schema: z.ZodType<T>,
): Query<T> {
  return db().collectionGroup(name).withConverter(parsedWith(schema));
}

export function mayHaveLanded(error: unknown): boolean {
  return UNCERTAIN_CODES.includes(codeOf(error));
}

/** Of a write that was to be made only if its document had not changed. */
export function isOutdated(error: unknown): boolean {
  return codeOf(error) === FAILED_PRECONDITION;
}

export function isTransient(error: unknown): boolean {
  const code = codeOf(error);
  const hasExpired = code === INVALID_ARGUMENT && /transaction has expired/.test(String(error));
  return hasExpired || REFUSED_CODES.includes(code) || mayHaveLanded(error);
}

/** Undefined if `work` has not settled in time. It goes on regardless. */
export async function orLate<T>(work: Promise<T>, limit: number): Promise<T | undefined> {
  let timer: NodeJS.Timeout | undefined;
  const late = new Promise<undefined>((resolve) => {
    timer = setTimeout(resolve, Math.max(0, limit), undefined);
  });
  try {
    return await Promise.race([work, late]);
  } finally {
    clearTimeout(timer);
  }
}

/** Turns a slow or failing Firestore call into a 503. */
export async function inTime<T>(work: Promise<T>, limit: number = DEADLINE): Promise<T> {
  const done = await orLate(
    work.then((result) => ({ result })),
    limit,
  ).catch((error: unknown) => {
    throw isTransient(error) ? new DatabaseDown(error) : error;
  });
  if (!done) throw new DatabaseDown();
  return done.result;
}

// Inside a transaction, errors and the deadline are left to `transact`, which can retry.

export async function readOne<T>(
  ref: DocumentReference<T>,
  tx?: Transaction,
): Promise<T | undefined> {
  return (await (tx ? tx.get(ref) : inTime(ref.get()))).data();
}

/** Several documents in one round trip. */
export async function readEach<T extends unknown[]>(
  refs: [...{ [K in keyof T]: DocumentReference<T[K]> }],
  tx?: Transaction,
): Promise<{ [K in keyof T]: T[K] | undefined }> {
  const list = refs as DocumentReference[];
  const snapshots =
    list.length === 0 ? [] : await (tx ? tx.getAll(...list) : inTime(db().getAll(...list)));
  return snapshots.map((snapshot) => snapshot.data()) as { [K in keyof T]: T[K] | undefined };
}

export async function readAll<T>(query: Query<T>, tx?: Transaction): Promise<T[]> {
  const { docs } = await (tx ? tx.get(query) : inTime(query.get()));
  return docs.map((doc) => doc.data());
}

export async function readRefs<T>(
  query: Query<T>,
  tx?: Transaction,
): Promise<DocumentReference<T>[]> {
  const { docs } = await (tx ? tx.get(query) : inTime(query.get()));
  return docs.map((doc) => doc.ref);
}

export async function readTotals<Spec extends AggregateSpec, T>(
  query: AggregateQuery<Spec, T>,
  tx?: Transaction,
): Promise<AggregateSpecData<Spec>> {
  return (await (tx ? tx.get(query) : inTime(query.get()))).data();
}

export async function countOf<T>(query: Query<T>, tx?: Transaction): Promise<number> {
  return (await readTotals(query.count(), tx)).count;
}
