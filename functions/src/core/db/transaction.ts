import { setTimeout as sleep } from "node:timers/promises";
import type { Transaction } from "@google-cloud/firestore";
import { codeOf, DatabaseDown, outcomeUnknown } from "../../shared/errors";
import { SECOND } from "../../shared/time";
import { takeDeadline } from "../deadline";
import { currentRequest } from "../request/state";
import {
  ALREADY_EXISTS,
  db,
  inTime,
  isOutdated,
  isTransient,
  mayHaveLanded,
  orLate,
} from "./client";
import { confirmOver, idOf, markAsRetry, type TransactionId } from "./sdk-internals";

const FIRST_PAUSE_MS = 10;
const LONGEST_PAUSE_MS = 400;
/** Firestore keeps a commit waiting for a lock for up to 20 seconds, and then answers. */
const COMMIT_TIME = 25 * SECOND;
/** For finding out what became of a commit, once the deadline has passed. */
const INQUIRY_TIME = 1.5 * SECOND;

type Body<T> = (tx: Transaction) => Promise<T>;

export interface Options<T> {
  /** By `performance.now()`. No commit is sent after it. */
  deadline?: number;
  /**
   * Looks for what an earlier try left behind, and gives that try's result. With it, the caller
   * learns what really happened: a commit that has been sent is waited for, past the deadline too.
   */
  recover?: (tx?: Transaction) => Promise<T | undefined>;
}

type Attempt<T> =
  | { result: T }
  | {
      error: unknown;
      id: TransactionId | undefined;
      /** Its commit went out, and `failed` without saying that nothing was written, or is still `silent`. */
      doubt?: "failed" | "silent";
      /** Its commit was refused, as a document that it read without a lock has changed. */
      wasOvertaken?: boolean;
    };

async function attempt<T>(
  body: Body<T>,
  earlier: TransactionId | undefined,
  deadline: number,
  awaitsCommit: boolean,
): Promise<Attempt<T>> {
  let transaction: Transaction | undefined;
  let stage = "reading" as "reading" | "committing" | "abandoned";
  const running = db().runTransaction(
    async (tx) => {
      markAsRetry((transaction = tx), earlier);
      const result = await body(tx);
      await currentRequest()?.admitted;
      if (stage === "abandoned" || performance.now() >= deadline) throw new DatabaseDown();
      stage = "committing";
      return { result };
    },
    { maxAttempts: 1 },
  );

  try {
    const done = await orLate(running, deadline - performance.now());
    if (done) return done;
    if (stage === "reading") stage = "abandoned";
    const late = stage === "committing" && awaitsCommit && (await orLate(running, COMMIT_TIME));
    if (late) return late;
    const doubt = stage === "committing" ? "silent" : undefined;
    return { error: new DatabaseDown(), id: earlier, doubt };
  } catch (error) {
    const doubt = stage === "committing" && mayHaveLanded(error) ? "failed" : undefined;
    const wasOvertaken = stage === "committing" && isOutdated(error);
    return { error, id: transaction && idOf(transaction), doubt, wasOvertaken };
  }
}

/** Gives the result of a commit that went through after all, or undefined once none still can. */
async function inquire<T>(
  doubtful: (TransactionId | undefined)[],
  recover: () => Promise<T | undefined>,
): Promise<T | undefined> {
  const ids = doubtful.filter((id) => id !== undefined);
  const ask = async (): Promise<T | undefined> => {
    await Promise.all(ids.map(confirmOver));
    return recover();
  };
  const found = await inTime(ask(), INQUIRY_TIME).catch((error: unknown) => {
    throw outcomeUnknown(error);
  });
  if (found === undefined && ids.length < doubtful.length) throw outcomeUnknown();
  return found;
}

/**
 * Runs `body` in a transaction, again and again until it commits or the deadline passes. The SDK's
 * own five tries, a second apart, are too few and too slow for a contended document.
 */
export async function transact<T>(body: Body<T>, options: Options<T> = {}): Promise<T> {
  const { deadline = takeDeadline(), recover } = options;
  /** Commits that may have gone through. Undefined stands for one that cannot be rolled back. */
  const doubtful: (TransactionId | undefined)[] = [];
  const once: Body<T> = async (tx) =>
    (doubtful.length > 0 ? await recover?.(tx) : undefined) ?? body(tx);

  let earlier: TransactionId | undefined;
  for (let pause = FIRST_PAUSE_MS; ; pause = Math.min(pause * 2, LONGEST_PAUSE_MS)) {
    const tried: Attempt<T> = await attempt(once, earlier, deadline, recover !== undefined);
    if ("result" in tried) return tried.result;
    const { error, id, doubt, wasOvertaken } = tried;
    if (doubt) doubtful.push(doubt === "failed" && id !== earlier ? id : undefined);
    earlier = id;

    // "Already exists" is a clash of random ids, or a race lost. The next try draws anew, or sees it.
    const isPassing = wasOvertaken || isTransient(error) || codeOf(error) === ALREADY_EXISTS;
    if (!isPassing || performance.now() + pause >= deadline) {
      const found = recover && doubtful.length > 0 ? await inquire(doubtful, recover) : undefined;
      if (found !== undefined) return found;
      throw isPassing ? new DatabaseDown(error) : error;
    }
    await sleep(pause * Math.random());
  }
}
