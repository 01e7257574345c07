// Firestore's locks. A transaction's read takes a shared lock, and a commit waits for others' locks
// on what it writes. A deadlock is broken by aborting the youngest transaction in it.
import { status } from "@grpc/grpc-js";
import type { StoredDocument } from "./bridge";
import type { CallCost } from "./meter";
import { RpcError } from "./protocol";

export interface LockTimes {
  /** How long a call waits for a lock. */
  waitMs: number;
  /** How long a deadlock stands before it is broken. Google does not publish its figure. */
  deadlockMs: number;
  /** A transaction expires this long after its last call, */
  idleMs: number;
  /** or this long after its first. */
  lifetimeMs: number;
}

export const DEFAULT_LOCK_TIMES: LockTimes = {
  waitMs: 20_000,
  deadlockMs: 0,
  idleMs: 60_000,
  lifetimeMs: 270_000,
};

/** A document that a commit means to write. */
export interface WriteTarget {
  path: string;
  /** The document as the commit would leave it. */
  after: () => StoredDocument;
}

/** A shared lock, as a test of whether it keeps a write out. */
export type ReadLock = (target: WriteTarget) => boolean;

/** A transaction, or a commit outside any. */
export interface LockOwner {
  /** The order in which it began: the lower, the older. A retry keeps that of its first attempt. */
  startOrder: number;
  locks: ReadLock[];
  /** Set once it has ended or been aborted. Its later calls fail with this. */
  failure?: RpcError;
}

interface Waiter {
  owner: LockOwner;
  /** Empty for a read. */
  targets: WriteTarget[];
  blockers(): LockOwner[];
  proceed(): void;
  fail(error: RpcError): void;
  /** Has waited long enough for a deadlock that it is in to be noticed. */
  overdue: boolean;
  cost: CallCost;
}

export function lockOn(paths: string[]): ReadLock {
  const locked = new Set(paths);
  return ({ path }) => locked.has(path);
}

/** Who holds which locks, and who waits. Work runs in the same tick in which it is unblocked. */
export class Locks {
  private readonly holders = new Set<LockOwner>();
  private readonly waiters = new Set<Waiter>();

  constructor(private readonly times: () => LockTimes) {}

  /** Takes a shared lock. It queues behind older commits, which new readers would otherwise starve. */
  read<T extends { lock: ReadLock }>(
    owner: LockOwner,
    cost: CallCost,
    runRead: () => T,
  ): Promise<T> {
    const blockers = (): LockOwner[] => {
      const ahead = [...this.waiters].filter(
        (other) => other.targets.length > 0 && other.owner.startOrder < owner.startOrder,
      );
      if (ahead.length === 0) return [];
      const { lock } = runRead();
      const isContested = (target: WriteTarget): boolean => lock(target) && !holds(owner, target);
      return ahead.filter(({ targets }) => targets.some(isContested)).map((other) => other.owner);
    };
    return this.whenUnblocked({ owner, targets: [], blockers, cost }, () => {
      const seen = runRead();
      owner.locks.push(seen.lock);
      this.holders.add(owner);
      return seen;
    });
  }

  /** Runs `commit` once nobody else holds a lock on any of the targets. */
  write<T>(owner: LockOwner, cost: CallCost, targets: WriteTarget[], commit: () => T): Promise<T> {
    const blockers = (): LockOwner[] =>
      [...this.holders].filter(
        (other) => other !== owner && targets.some((target) => holds(other, target)),
      );
    return this.whenUnblocked({ owner, targets, blockers, cost }, () => {
      this.holders.delete(owner);
      return commit();
    });
  }

  /** Frees the owner's locks, and fails its calls, waiting or yet to come. */
  release(owner: LockOwner, failure: RpcError): void {
    this.evict(owner, failure);
    this.settle();
  }

  failWaiters(failure: RpcError): void {
    for (const { owner } of this.waiters) this.evict(owner, failure);
  }

  private async whenUnblocked<T>(
    request: Pick<Waiter, "owner" | "targets" | "blockers" | "cost">,
    work: () => T,
  ): Promise<T> {
    if (request.owner.failure) throw request.owner.failure;
    if (request.blockers().length === 0) return work();

    request.cost.lockWait();
    const { waitMs, deadlockMs } = this.times();
    return new Promise<T>((resolve, reject) => {
      const leave = (): void => {
        this.waiters.delete(waiter);
        timers.forEach(clearTimeout);
      };
      const waiter: Waiter = {
        ...request,
        overdue: false,
        proceed: () => {
          leave();
          resolve(new Promise<T>((done) => done(work())));
        },
        fail: (error) => {
          leave();
          reject(error);
        },
      };
      const giveUp = (): void => this.release(request.owner, aborted("Transaction lock timeout."));
      const lookForDeadlock = (): void => {
        waiter.overdue = true;
        this.settle();
      };
      const timers = [setTimeout(giveUp, waitMs), setTimeout(lookForDeadlock, deadlockMs)];
      this.waiters.add(waiter);
    });
  }

  private evict(owner: LockOwner, failure: RpcError): void {
    owner.failure ??= failure;
    this.holders.delete(owner);
    for (const waiter of this.waiters) if (waiter.owner === owner) waiter.fail(failure);
  }

  /** Lets through whoever can go, oldest first, and breaks deadlocks, until neither is left to do. */
  private settle(): void {
    for (;;) {
      const waiting = [...this.waiters].sort((a, b) => a.owner.startOrder - b.owner.startOrder);
      const blockers = new Map(waiting.map((waiter) => [waiter, waiter.blockers()]));
      const free = waiting.find((waiter) => blockers.get(waiter)?.length === 0);
      if (free) {
        free.proceed();
        continue;
      }
      const overdue = waiting.filter((waiter) => waiter.overdue);
      const awaitedBy = (waiter: Waiter): Waiter[] =>
        overdue.filter(({ owner }) => blockers.get(waiter)?.includes(owner));
      const youngest = overdue.findLast((waiter) => isInCycle(waiter, awaitedBy));
      if (!youngest) return;
      youngest.cost.deadlock();
      this.evict(youngest.owner, aborted("Aborted due to cross-transaction contention."));
    }
  }
}

function holds({ locks }: LockOwner, target: WriteTarget): boolean {
  return locks.some((lock) => lock(target));
}

function isInCycle(start: Waiter, awaitedBy: (waiter: Waiter) => Waiter[]): boolean {
  const reached = new Set(awaitedBy(start));
  for (const waiter of reached) for (const next of awaitedBy(waiter)) reached.add(next);
  return reached.has(start);
}

function aborted(message: string): RpcError {
  return new RpcError(status.ABORTED, message);
}
