import { setImmediate as nextTick } from "node:timers/promises";
import type { Precondition } from "@google-cloud/firestore";
import { inLicenseTurn } from "../../features/licenses/change-license";
import { ApiError } from "../../shared/errors";
import type { Scope } from "../auth/scope";
import type { License } from "../records/license";
import { currentRequest } from "../request/state";
import { versionOf } from "./batched-reads";
import type { Change } from "./change";
import { readSnapshot } from "./optimistic";

/** A call that has read its licence, with no lock. */
interface Call {
  claim: { scope: Scope; license: License };
}

export type Members<Member> = [Member, ...Member[]];

/** One for each member. A refusal is an outcome, and fails no other call. */
type Outcomes<Result> = (Result | ApiError)[];

/** How one kind of call on a licence is committed. */
export interface Sharing<Member, Result> {
  /** The most calls in one commit. */
  size: number;
  /** Runs in the licence's turn, and must read the licence again. */
  together(change: Change, members: Members<Member>): Promise<Outcomes<Result>>;
  /**
   * Tried first for a call with no company, without the turn. It goes by the licence that the call
   * has read, and so must write that licence `ifUnchanged`.
   */
  alone(
    change: Change,
    member: Member,
    ifUnchanged: Precondition,
  ): Outcomes<Result> | Promise<Outcomes<Result>>;
  /** Left out, every call can. */
  canGoAlone?(member: Member): boolean;
}

/** Calls on one key that wait for the licence's turn. */
interface Group<Member, Result> {
  members: Member[];
  outcomes: Promise<Outcomes<Result>>;
}

/** Undefined if the licence has changed since the call read it. */
async function commitIfUnchanged<T>(
  { scope, license }: Call["claim"],
  body: (change: Change, ifUnchanged: Precondition) => T | Promise<T>,
): Promise<T | undefined> {
  const lastUpdateTime = versionOf(license);
  if (!lastUpdateTime) return undefined;

  let tries = 0;
  return scope.change(async (change) => {
    if (tries++ > 0) {
      // Once the licence has changed, no earlier try can still land, so the turn may take over.
      const { updateTime } = await readSnapshot(scope.licenses.doc(license.keyHash));
      if (!updateTime?.isEqual(lastUpdateTime)) return undefined;
    }
    return body(change, { lastUpdateTime });
  });
}

/** Gives a function through which calls that arrive together on one key share a commit. */
export function sharingCommits<Member extends Call, Result extends object>(
  sharing: Sharing<Member, Result>,
): (member: Member) => Promise<Result> {
  /** The groups that can still be joined. */
  const gathering = new Map<string, Group<Member, Result>>();

  function start(name: string, first: Member): Group<Member, Result> {
    const { claim } = first;
    const members: Members<Member> = [first];
    const close = (): void => {
      if (gathering.get(name)?.members === members) gathering.delete(name);
    };
    const together = (): Promise<Outcomes<Result>> => {
      close();
      return claim.scope.change((change) => sharing.together(change, members));
    };
    const alone = async (): Promise<Outcomes<Result> | undefined> => {
      if (members.length > 1 || sharing.canGoAlone?.(first) === false) return undefined;
      close();
      return commitIfUnchanged(claim, (change, ifUnchanged) =>
        sharing.alone(change, first, ifUnchanged),
      );
    };
    // A turn can start at once. The group must be listed by then, and calls that shared a read can join.
    const outcomes = nextTick()
      .then(() => inLicenseTurn(claim.license.id, together, alone))
      .finally(close);
    const group = { members, outcomes };
    gathering.set(name, group);
    return group;
  }

  return async (member) => {
    const { id, keyHash } = member.claim.license;
    const name = `${id} ${keyHash}`;
    let group = gathering.get(name);
    if (group && group.members.length < sharing.size) group.members.push(member);
    else group = start(name, member);

    const outcome = (await group.outcomes)[group.members.indexOf(member)];
    if (!outcome) throw new Error("A call joined a group that had already started.");
    if (outcome instanceof ApiError) throw outcome;
    // The commit was made on behalf of the group's first request, and only that one has been marked.
    const request = currentRequest();
    if (request) request.hasChanged = true;
    return outcome;
  };
}
