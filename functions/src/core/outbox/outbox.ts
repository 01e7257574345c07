import type { DocumentReference, Transaction } from "@google-cloud/firestore";
import { ApiError, TRY_AGAIN } from "../../shared/errors";
import { MINUTE } from "../../shared/time";
import { randomId } from "../crypto/secrets";
import type { Change } from "../db/change";
import { deleteIfUnchanged, loadSnapshot, setIfUnchanged } from "../db/optimistic";
import { transact } from "../db/transaction";
import { describeError, log } from "../log";
import type { OutboxMessage } from "../records/outbox";
import { timeouts, withTimeout } from "../timeouts";

// Something that must reach another server is stored in the commit that causes it, and is tried until
// it arrives or is given up on. Each try first claims it, so that no two run at once.

/** A courier must end each try well within this. */
const CLAIM = 2 * MINUTE;

export interface SendResult<T> {
  delivered: boolean;
  /** What to record of it, such as why it failed. */
  fields?: Partial<T>;
  /** Another try could do harm, or no good. */
  isFinal?: boolean;
  /** The other server asked for this long a pause. */
  minWait?: number;
  /** Any other parcel for the same server would fail too, just now. */
  isDown?: boolean;
}

/** What an outbox needs to know about one kind of parcel. */
export interface Sender<T extends OutboxMessage> {
  docOf(parcel: T): DocumentReference<T>;
  /** While false, parcels wait untried. */
  isReady(): Promise<boolean>;
  /** The parcel as it should go on a later try. Undefined drops it. */
  refresh(parcel: T): Promise<T | undefined>;
  /** A request waits for the first try, so that one should not linger over a silent server. */
  deliver(parcel: T, isFirst: boolean): Promise<SendResult<T>>;
  /** The pause after this many failures. Null gives up. */
  retryWait(failures: number): number | null;
  /** What to record when its tries are over. Without this, a delivered parcel is deleted. */
  settled?(delivered: boolean): Partial<T>;
}

/** `pending`: a try is under way, or none can be made yet. `dropped`: it is gone, undelivered. */
export type DeliveryStatus = "delivered" | "failed" | "pending" | "dropped";

function claimFrom(now: number): Pick<OutboxMessage, "dueAt" | "claimedUntil"> {
  return { dueAt: now + CLAIM, claimedUntil: now + CLAIM };
}

/** The fields of a new parcel, claimed for its first try. */
export function newOutboxMessage(creatorId: string, now: number): OutboxMessage {
  return { id: randomId(), creatorId, failures: 0, createdAt: now, ...claimFrom(now) };
}

export function isReserved(parcel: OutboxMessage): boolean {
  return Date.now() < parcel.claimedUntil;
}

export class Outbox<T extends OutboxMessage> {
  constructor(private readonly courier: Sender<T>) {}

  /** Stores a parcel with its change, and tries it as soon as that commits. */
  queue(change: Change, parcel: T, onTried?: (fate: DeliveryStatus) => Promise<void>): void {
    change.tx.create(this.courier.docOf(parcel), parcel);
    change.afterCommit(async () => {
      const isReady = await this.courier.isReady();
      if (!isReady) await this.release(parcel, {});
      const fate = isReady ? await this.attempt(parcel, timeouts.firstSend, true) : "pending";
      await onTried?.(fate);
    });
  }

  /** For maintenance: tries a due parcel, unless another run has got to it first. */
  async retryDue(due: T): Promise<SendResult<T> | undefined> {
    const claimed = await transact((tx) =>
      this.claim(tx, due, (stored) => stored.dueAt === due.dueAt && !isReserved(stored)),
    );
    return claimed && this.sendReserved(claimed, false);
  }

  /** Tries a parcel that the caller has claimed, and waits for the end of it. */
  async sendReserved(claimed: T, isFirst: boolean): Promise<SendResult<T>> {
    const tried = await this.courier.deliver(claimed, isFirst);
    await this.record(claimed, tried);
    return tried;
  }

  /** For a person: tries a parcel now, even one that was given up on. */
  async retryNow(parcel: T): Promise<DeliveryStatus> {
    if (!(await this.courier.isReady())) return "pending";
    const claimed = await transact((tx) =>
      this.claim(tx, parcel, (stored) => {
        if (!isReserved(stored)) return true;
        throw new ApiError("request_in_progress", "It is being sent right now.", TRY_AGAIN);
      }),
    );
    return claimed ? this.attempt(claimed, timeouts.manualSend, false) : "dropped";
  }

  private async claim(
    tx: Transaction,
    parcel: T,
    isFree: (stored: T) => boolean,
  ): Promise<T | undefined> {
    const snapshot = await loadSnapshot(this.courier.docOf(parcel));
    const stored = snapshot.data();
    if (!stored || !isFree(stored)) return undefined;
    const fresh = await this.courier.refresh(stored);
    const claimed = fresh && { ...fresh, ...claimFrom(Date.now()) };
    if (claimed) setIfUnchanged(tx, snapshot, claimed);
    else deleteIfUnchanged(tx, snapshot);
    return claimed;
  }

  /** A try that a request waits for, up to a point. */
  private async attempt(claimed: T, wait: number, isFirst: boolean): Promise<DeliveryStatus> {
    const delivering = this.courier.deliver(claimed, isFirst);
    const recording = delivering
      .then((tried) => this.record(claimed, tried))
      .catch((error: unknown) =>
        log("WARNING", "try left to maintenance", { error: describeError(error) }),
      );
    const tried = await withTimeout(delivering, wait);
    if (!tried) return "pending";
    await recording;
    return tried.delivered ? "delivered" : "failed";
  }

  private async record(claimed: T, tried: SendResult<T>): Promise<void> {
    const { delivered, fields: notes, isFinal, minWait: leastWait = 0 } = tried;
    if (delivered && !this.courier.settled) {
      await transact((tx) => Promise.resolve(tx.delete(this.courier.docOf(claimed))));
      return;
    }
    const failures = claimed.failures + (delivered ? 0 : 1);
    const wait = delivered || isFinal ? null : this.courier.retryWait(failures);
    const next =
      wait === null
        ? { dueAt: null, ...this.courier.settled?.(delivered) }
        : { dueAt: Date.now() + Math.max(wait, leastWait) };
    await this.release(claimed, { ...notes, failures, ...next });
  }

  private release(claimed: T, changes: object): Promise<void> {
    return transact(async (tx) => {
      const snapshot = await loadSnapshot(this.courier.docOf(claimed));
      const stored = snapshot.data();
      // It may have been erased meanwhile, or have passed to a later try.
      if (stored?.claimedUntil !== claimed.claimedUntil) return;
      setIfUnchanged(tx, snapshot, { ...stored, ...changes, claimedUntil: 0 });
    });
  }
}
