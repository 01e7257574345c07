// Group commit, for the frequent small changes to one licence: its seats and its usage.
//
// Calls that arrive together with one licence key form a group, which shares a transaction under the
// licence's lock: the locked path. A call that arrives alone first tries the optimistic path, which skips
// the lock and the second read, and commits on condition that the licence has not changed.
import { setImmediate } from "node:timers/promises";
import type { Precondition, Timestamp } from "@google-cloud/firestore";
import { ApiError } from "../../shared/errors";
import { Scope } from "../auth/scope";
import type { License } from "../records/license";
import { currentRequest } from "../request/state";
import { type Change, NEEDS_LOCK } from "./change";
import { locks } from "./locks";
import { loadSnapshot } from "./optimistic";

/** A call that has loaded its licence, with no lock. */
interface LicenseCall {
  licenseContext: {
    scope: Scope;
    license: License;
    /** When the licence's document was last written. Without it, the call takes the locked path. */
    licenseUpdateTime?: Timestamp;
  };
}

/** The calls that share a commit, in the order in which they came. */
export type Group<Call> = [Call, ...Call[]];

/** One call's result or refusal. A refusal fails no other call of its group. */
export type Outcome<Result> = Result | ApiError;

/** How one kind of call is read and applied. `State` is what its rules need of the database. */
export interface BatchedUpdate<Call, State, Result> {
  /** The most calls in one commit. */
  max: number;
  /** For the locked path: loads the licence again in `change.tx`, with whatever else the calls need. */
  load(change: Change, calls: Group<Call>): Promise<State>;
  optimistic: {
    /** True if whatever could make this call's state stale also writes the licence. Defaults to true. */
    isSafe?(call: Call): boolean;
    /** Makes the state from what the call has loaded already. It must take no lock. */
    load(change: Change, call: Call): State | Promise<State>;
  };
  /** Applies the calls in order, and gives an outcome for each. It writes the licence with `precondition`. */
  apply(
    change: Change,
    calls: Group<Call>,
    state: State,
    precondition: Precondition,
  ): Outcome<Result>[];
}

/** A group, and the commit that will answer it. */
interface PendingGroup<Call, Result> {
  calls: Call[];
  outcomes: Promise<Outcome<Result>[]>;
}

/** Runs one call's part of `apply`, and returns a refusal in place of throwing it. */
export function outcomeOf<Result>(work: () => Result): Outcome<Result> {
  try {
    return work();
  } catch (error) {
    if (error instanceof ApiError) return error;
    throw error;
  }
}

/** Commits a group, by whichever path fits. It calls `close` once no other call may join. */
function commitGroup<Call extends LicenseCall, State, Result>(
  { load, optimistic, apply }: BatchedUpdate<Call, State, Result>,
  calls: Group<Call>,
  close: () => void,
): Promise<Outcome<Result>[]> {
  const [first] = calls;
  const { scope, license, licenseUpdateTime: lastUpdateTime } = first.licenseContext;

  async function lockedPath(change: Change): Promise<Outcome<Result>[]> {
    close();
    return apply(change, calls, await load(change, calls), { exists: true });
  }

  function shouldTryOptimistic(): boolean {
    const isAlone = calls.length === 1 && optimistic.isSafe?.(first) !== false;
    if (isAlone) close();
    return isAlone;
  }

  let attempts = 0;
  async function optimisticPath(change: Change): Promise<Outcome<Result>[] | typeof NEEDS_LOCK> {
    if (attempts++ > 0) {
      // Once the licence has changed, no earlier attempt can still commit, so the locked path is safe.
      const { updateTime } = await loadSnapshot(scope.licenses.doc(license.keyHash));
      if (!updateTime || !lastUpdateTime?.isEqual(updateTime)) return NEEDS_LOCK;
    }
    return apply(change, calls, await optimistic.load(change, first), { lastUpdateTime });
  }

  return scope.change(lockedPath, {
    lock: locks.license(license.id),
    optimisticPath: lastUpdateTime && { shouldTry: shouldTryOptimistic, body: optimisticPath },
  });
}

/** Returns a function that commits one call, together with any that arrive beside it with the same licence key. */
export function batchedLicenseUpdate<Call extends LicenseCall, State, Result extends object>(
  update: BatchedUpdate<Call, State, Result>,
): (call: Call) => Promise<Result> {
  /** The groups that can still be joined, by licence and key. */
  const open = new Map<string, PendingGroup<Call, Result>>();

  function startGroup(name: string, first: Call): PendingGroup<Call, Result> {
    const calls: Group<Call> = [first];
    const close = (): void => {
      if (open.get(name)?.calls === calls) open.delete(name);
    };
    // Waits for a pass of the event loop, so that the calls whose licences came in the same batched read can join.
    const outcomes = setImmediate()
      .then(() => commitGroup(update, calls, close))
      .finally(close);
    const group = { calls, outcomes };
    open.set(name, group);
    return group;
  }

  return async (call) => {
    const request = currentRequest();
    // The commit runs as its first call's request, so each call must be admitted before it joins.
    await request?.admitted;

    const { id, keyHash } = call.licenseContext.license;
    const name = `${id} ${keyHash}`;
    let group = open.get(name);
    if (group && group.calls.length < update.max) group.calls.push(call);
    else group = startGroup(name, call);

    const outcome = (await group.outcomes)[group.calls.indexOf(call)];
    if (!outcome) throw new Error("A call joined a group that had already started.");
    if (outcome instanceof ApiError) throw outcome;
    // `scope.change` has marked only the group's first request.
    if (request) request.hasChanged = true;
    return outcome;
  };
}
