// How the locks in locks.ts are taken. Work first joins its instance's wait queue for the lock. At
// the head of that queue it takes the distributed lock, by creating a document, unless the work
// before it has handed that on.
import { setTimeout as sleep } from "node:timers/promises";
import { type DocumentReference, Timestamp } from "@google-cloud/firestore";
import { z } from "zod";
import { DatabaseDown } from "../../shared/errors";
import { SECOND } from "../../shared/time";
import { randomId, sha256 } from "../crypto/secrets";
import { currentRequest, startDeadline } from "../request/state";
import { timeouts, withTimeout } from "../timeouts";
import { collection, isLostRace, isRetryable, ttl, withDeadline } from "./client";
import type { Lock } from "./locks";

/** For this long, an instance hands a distributed lock down its own queue. */
const MAX_HOLD_TIME = SECOND;
/** It then leaves the lock free for this long, so that another instance can take it. */
const YIELD_MS = 100;
const LONGEST_POLL_MS = 40;

const lockRecord = z.object({ holder: z.number(), deleteAt: ttl });

/** A distributed lock that this instance holds. */
interface HeldLock {
  doc: DocumentReference<z.infer<typeof lockRecord>>;
  updateTime: Timestamp;
  /** By `performance.now()`. */
  takenAt: number;
}

/** This instance's work under one lock. */
interface WaitQueue {
  /** How many are waiting, and the one at the head. */
  length: number;
  /** Resolves once all that have joined so far have left. */
  drained?: Promise<unknown>;
  held?: HeldLock;
}

const queues = new Map<string, WaitQueue>();

const heldFor = ({ takenAt }: HeldLock): number => performance.now() - takenAt;

/** Polls until it has created the lock's document, or replaced one that has expired. */
async function takeDistributedLock(name: string, deadline: number): Promise<HeldLock> {
  const doc = collection("turns", lockRecord).doc(sha256(name));
  const holder = randomId();

  async function tryToTake(isFirstTry: boolean): Promise<Timestamp | undefined> {
    const found = isFirstTry ? undefined : await doc.get();
    const current = found?.data();
    const mine = { holder, deleteAt: Timestamp.fromMillis(Date.now() + timeouts.lockExpiry) };
    if (!current) return (await doc.create(mine)).writeTime;
    // An earlier try went through, and lost only its reply.
    if (current.holder === holder) return found?.updateTime;
    if (current.deleteAt.toMillis() > Date.now()) return undefined;
    return (await doc.update(mine, { lastUpdateTime: found?.updateTime })).writeTime;
  }

  for (let tries = 0; performance.now() < deadline; tries++) {
    const updateTime = await tryToTake(tries === 0).catch((error: unknown) => {
      if (!isLostRace(error) && !isRetryable(error)) throw error;
    });
    if (updateTime) return { doc, updateTime, takenAt: performance.now() };
    await sleep(LONGEST_POLL_MS * Math.random());
  }
  throw new DatabaseDown();
}

/** Deletes the lock's document. It never fails, and waits no longer than the lock would take to expire. */
async function releaseDistributedLock(queue: WaitQueue): Promise<void> {
  const { held } = queue;
  if (!held) return;
  queue.held = undefined;
  const deleted = held.doc.delete({ lastUpdateTime: held.updateTime }).catch(() => undefined);
  await withTimeout(deleted, timeouts.lockExpiry - heldFor(held));
}

/** One piece of work's place in a lock's wait queue. Whoever has one must call `release`. */
export interface Ticket {
  /** Whether the queue was empty when it joined. */
  isFirst: boolean;
  /** Waits for the head of the queue. Work whose deadline passes first gets a 503, and never starts. */
  waitInQueue(): Promise<void>;
  /** From the head of the queue, takes the lock among all instances, if it is a distributed one. */
  takeDistributed(): Promise<void>;
  /** Lets the next in the queue start at once, and resolves when other instances can too. Never fails. */
  release(): Promise<void>;
}

/** Joins a lock's wait queue. `deadline` is by `performance.now()`. */
export function joinQueue({ name, isDistributed }: Lock, deadline: number): Ticket {
  const queue = queues.get(name) ?? { length: 0 };
  queues.set(name, queue);
  const isFirst = ++queue.length === 1;
  const ahead = queue.drained;
  let leave = (): void => undefined;
  queue.drained = Promise.all([ahead, new Promise<void>((resolve) => (leave = resolve))]).then(
    () => true,
  );

  return {
    isFirst,

    async waitInQueue() {
      if (ahead && !(await withTimeout(ahead, deadline - performance.now()))) {
        throw new DatabaseDown();
      }
    },

    async takeDistributed() {
      if (!isDistributed) return;
      // Taking it is a write, which a request may make only once it has been admitted.
      await currentRequest()?.admitted;
      if (queue.held && heldFor(queue.held) > MAX_HOLD_TIME) {
        await releaseDistributedLock(queue);
        await sleep(YIELD_MS);
      }
      queue.held ??= await withDeadline(
        takeDistributedLock(name, deadline),
        deadline - performance.now(),
      );
    },

    async release() {
      leave();
      if (--queue.length > 0) return;
      queues.delete(name);
      await releaseDistributedLock(queue);
    },
  };
}

/** Runs `work` while holding a lock. For a change, pass the lock to `scope.change` instead. */
export async function withLock<T>(lock: Lock, work: () => Promise<T>): Promise<T> {
  const ticket = joinQueue(lock, startDeadline());
  try {
    await ticket.waitInQueue();
    await ticket.takeDistributed();
    return await work();
  } finally {
    await ticket.release();
  }
}
