import { isDeepStrictEqual } from "node:util";
import {
  type CollectionReference,
  type DocumentReference,
  Timestamp,
  type Transaction,
} from "@google-cloud/firestore";
import { DAY, HOUR } from "../../shared/time";
import { randomId } from "../crypto/secrets";
import { describeError, log } from "../log";
import type { Actor, AuditEvent, CommitMark } from "../records/audit";
import { commitMarks } from "../records/collections";
import { currentRequest, currentTurn } from "../request/state";
import { readOne } from "./client";
import { transact } from "./transaction";

const AUDIT_RETENTION = 400 * DAY;

type AuditSubject = Partial<
  Pick<AuditEvent, "productId" | "licenseId" | "details" | "encryptedPlace">
>;

/** One try at a transaction that changes something, and says so in the audit log. */
export interface Change {
  tx: Transaction;
  now: number;
  /** `details` hold ids, counts and field names: nothing secret and nothing personal. */
  audit(action: string, subject?: AuditSubject, log?: CollectionReference<AuditEvent>): void;
  /** For a change too frequent to audit. A short-lived mark then shows whether its commit went through. */
  mark(): void;
  /** Work to do once the change stands. It cannot fail the request, so maintenance must be able to redo it. */
  afterCommit(work: () => Promise<void>): void;
}

/** For a row's `fields`. A form sends every field that it has, changed or not. */
export function changedAmong<T>(given: Partial<T>, before: T, after: T): string[] {
  const names = Object.keys(given) as (keyof T & string)[];
  return names.filter((name) => !isDeepStrictEqual(before[name], after[name]));
}

/** Stores a change's result in that change's own transaction, as the reply to give a retry. */
export type KeepReply = (
  tx: Transaction,
  result: unknown,
  about: { creatorId: string; productId: number | null; licenseId: number | null },
) => void;

type FollowUp = () => Promise<void>;

/**
 * Called as each try begins, so that it can read beside the change. What it returns is given the
 * try's rows in the change's own log, may add to the commit, and may give work to do after it.
 */
export type Listener = (tx: Transaction) => (rows: AuditEvent[]) => Promise<FollowUp | undefined>;

interface Try<T> {
  now: number;
  result: T;
  /** Its mark, or else its first audit row. A try with neither changed nothing that a caller can see. */
  row?: DocumentReference<{ createdAt: number }>;
  followUps: FollowUp[];
  /** The listener's, which neither waits for the others nor holds them up. */
  aside?: FollowUp;
}

async function followUp(works: FollowUp[]): Promise<void> {
  for (const work of works) {
    await work().catch((error: unknown) =>
      log("WARNING", "follow-up left to maintenance", { error: describeError(error) }),
    );
  }
}

/**
 * Commits `body` exactly once. A commit can go through and lose its reply, so every try creates its
 * first audit row under one name: only one of them can commit, and the row's time says which did.
 */
export async function commitChange<T>(
  auditLog: CollectionReference<AuditEvent>,
  actor: Actor,
  body: (change: Change) => Promise<T>,
  listener?: Listener,
): Promise<T> {
  const firstRowId = randomId();
  const tries: Try<T>[] = [];

  async function recover(tx?: Transaction): Promise<Try<T> | undefined> {
    const row = tries.findLast((tried) => tried.row)?.row;
    const stored = row && (await readOne(row, tx));
    return tries.find(({ now }) => now === stored?.createdAt);
  }

  async function tryOnce(tx: Transaction): Promise<Try<T>> {
    const now = Math.max(Date.now(), (tries.at(-1)?.now ?? 0) + 1);
    const deleteAt = Timestamp.fromMillis(now + AUDIT_RETENTION);
    const rows: [DocumentReference<AuditEvent>, AuditEvent][] = [];
    const audit: Change["audit"] = (action, subject = {}, log = auditLog) => {
      const { productId = null, licenseId = null, details = {}, encryptedPlace = null } = subject;
      const id = rows.length === 0 ? firstRowId : randomId();
      const row = { id, action, actor, productId, licenseId, details, encryptedPlace };
      rows.push([log.doc(String(id)), { ...row, createdAt: now, deleteAt }]);
    };
    const followUps: Try<T>["followUps"] = [];
    let marked: DocumentReference<CommitMark> | undefined;
    const mark = (): void => void (marked = commitMarks().doc(String(firstRowId)));
    const hear = listener?.(tx);
    const result = await body({
      tx,
      now,
      audit,
      mark,
      afterCommit: (work) => followUps.push(work),
    });

    for (const [doc, row] of rows) tx.create(doc, row);
    if (marked) tx.create(marked, { createdAt: now, deleteAt: Timestamp.fromMillis(now + HOUR) });
    const own = rows.filter(([doc]) => doc.parent.path === auditLog.path).map(([, row]) => row);
    const aside = own.length > 0 ? await hear?.(own) : undefined;
    const tried = { now, result, row: marked ?? rows[0]?.[0], followUps, aside };
    tries.push(tried);
    return tried;
  }

  const { result, row, followUps, aside } = await transact(tryOnce, { recover });
  const request = currentRequest();
  if (request && row) {
    request.hasChanged = true;
    request.onChange?.();
  }

  // A slow mail server or endpoint must not hold up the queue behind this change.
  if (followUps.length > 0 || aside) currentTurn()?.leave();
  await Promise.all([followUp(followUps), aside && followUp([aside])]);
  return result;
}
