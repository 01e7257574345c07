import { setTimeout as sleep } from "node:timers/promises";
import type { Transaction } from "@google-cloud/firestore";
import { codeOf, DatabaseDown, outcomeUnknown } from "../../shared/errors";
import { currentRequest, startDeadline } from "../request/state";
import { timeouts, withTimeout } from "../timeouts";
import {
  ALREADY_EXISTS,
  db,
  isPreconditionFailure,
  isRetryable,
  mayHaveCommitted,
  withDeadline,
} from "./client";
import { ensureEnded, markAsRetry, type TransactionId, transactionIdOf } from "./sdk-internals";

const FIRST_PAUSE_MS = 10;
const LONGEST_PAUSE_MS = 400;

type Body<T> = (tx: Transaction) => Promise<T>;

export interface TransactOptions<T> {
  /** By `performance.now()`. No commit is sent after it. */
  deadline?: number;
  /**
   * Looks for what an earlier attempt wrote, and returns that attempt's result. With it, the caller
   * learns what really happened: a commit that has been sent is waited for, past the deadline too.
   */
  loadCommitted?: (tx?: Transaction) => Promise<T | undefined>;
}

interface Failure {
  error: unknown;
  /** The id for the next attempt to name as the one that it retries. */
  id: TransactionId | undefined;
  /** Set if the commit was sent, and either `failed` in a way that proves nothing or is `unanswered`. */
  inDoubt?: "failed" | "unanswered";
  /** The commit was refused, because a document that was read with no lock has changed. */
  preconditionFailed?: boolean;
}

/** Runs `body` in one transaction, and describes a failure in place of throwing it. */
async function attempt<T>(
  body: Body<T>,
  earlier: TransactionId | undefined,
  deadline: number,
  waitsForCommit: boolean,
): Promise<{ result: T } | Failure> {
  let transaction: Transaction | undefined;
  let stage = "reading" as "reading" | "committing" | "abandoned";
  const running = db().runTransaction(
    async (tx) => {
      markAsRetry((transaction = tx), earlier);
      const result = await body(tx);
      // Holds the commit back, as an operation that `startsEarly` may yet be refused.
      await currentRequest()?.admitted;
      if (stage === "abandoned" || performance.now() >= deadline) throw new DatabaseDown();
      stage = "committing";
      return { result };
    },
    { maxAttempts: 1 },
  );

  try {
    const done = await withTimeout(running, deadline - performance.now());
    if (done) return done;
    if (stage === "reading") stage = "abandoned";
    const late =
      stage === "committing" && waitsForCommit && (await withTimeout(running, timeouts.commit));
    if (late) return late;
    const inDoubt = stage === "committing" ? "unanswered" : undefined;
    return { error: new DatabaseDown(), id: earlier, inDoubt };
  } catch (error) {
    const inDoubt = stage === "committing" && mayHaveCommitted(error) ? "failed" : undefined;
    const preconditionFailed = stage === "committing" && isPreconditionFailure(error);
    return { error, id: transaction && transactionIdOf(transaction), inDoubt, preconditionFailed };
  }
}

/**
 * Finds out what became of in-doubt commits. Returns the result of one that went through, or
 * undefined if none did and none still can. Throws `outcome_unknown` if it cannot tell.
 */
async function resolveInDoubt<T>(
  commits: (TransactionId | undefined)[],
  loadCommitted: () => Promise<T | undefined>,
): Promise<T | undefined> {
  const ids = commits.filter((id) => id !== undefined);
  const committed = await withDeadline(
    Promise.all(ids.map(ensureEnded)).then(() => loadCommitted()),
    timeouts.resolveCommit,
  ).catch((error: unknown) => {
    throw outcomeUnknown(error);
  });
  if (committed === undefined && ids.length < commits.length) throw outcomeUnknown();
  return committed;
}

/**
 * Runs `body` in a transaction, and retries until it commits or the deadline passes. Use it for
 * housekeeping, and `scope.change` for anything that belongs in the audit log.
 *
 * It replaces the SDK's own five tries, a second apart, which are too few and too slow for a
 * contended document.
 */
export async function transact<T>(body: Body<T>, options: TransactOptions<T> = {}): Promise<T> {
  const { deadline = startDeadline(), loadCommitted } = options;
  /** The commits that may have gone through. Undefined stands for one that cannot be rolled back. */
  const inDoubt: (TransactionId | undefined)[] = [];
  const unlessCommitted: Body<T> = async (tx) =>
    (inDoubt.length > 0 ? await loadCommitted?.(tx) : undefined) ?? body(tx);

  let earlier: TransactionId | undefined;
  for (let pause = FIRST_PAUSE_MS; ; pause = Math.min(pause * 2, LONGEST_PAUSE_MS)) {
    const outcome: { result: T } | Failure = await attempt(
      unlessCommitted,
      earlier,
      deadline,
      loadCommitted !== undefined,
    );
    if ("result" in outcome) return outcome.result;
    const { error, id, preconditionFailed } = outcome;
    if (outcome.inDoubt)
      inDoubt.push(outcome.inDoubt === "failed" && id !== earlier ? id : undefined);
    earlier = id;

    // "Already exists" is a clash of random ids, or a lost race. A retry draws anew, or sees the winner.
    const mayRetry = preconditionFailed || isRetryable(error) || codeOf(error) === ALREADY_EXISTS;
    if (!mayRetry || performance.now() + pause >= deadline) {
      const committed =
        loadCommitted && inDoubt.length > 0
          ? await resolveInDoubt(inDoubt, loadCommitted)
          : undefined;
      if (committed !== undefined) return committed;
      throw mayRetry ? new DatabaseDown(error) : error;
    }
    await sleep(pause * Math.random());
  }
}
