import { setImmediate as nextTick } from "node:timers/promises";
import { ApiError } from "../../core/errors";
import type { License } from "../../core/records/license";
import { currentRequest } from "../../core/request-state";
import { inLicenseTurn } from "./change-license";

export type Members<Member> = [Member, ...Member[]];

/** How one kind of call on a licence is committed. A refusal is an outcome, and fails no other call. */
export interface Sharing<Member, Result> {
  /** The most calls in one commit. */
  size: number;
  /** Runs in the licence's turn, and gives an outcome for each member. */
  together(members: Members<Member>): Promise<(Result | ApiError)[]>;
  /** Tried first for a call with no company, without the turn. Undefined falls back on `together`. */
  alone(member: Member): Promise<(Result | ApiError)[] | undefined>;
}

/** Calls on one key that wait for the licence's turn. */
interface Group<Member, Result> {
  members: Member[];
  outcomes: Promise<(Result | ApiError)[]>;
}

/** Gives a function through which calls that arrive together on one key share a commit. */
export function sharingCommits<Member, Result extends object>(
  sharing: Sharing<Member, Result>,
): (license: License, member: Member) => Promise<Result> {
  /** The groups that can still be joined. */
  const gathering = new Map<string, Group<Member, Result>>();

  function start(name: string, licenseId: number, first: Member): Group<Member, Result> {
    const members: Members<Member> = [first];
    const close = (): void => {
      if (gathering.get(name)?.members === members) gathering.delete(name);
    };
    const together = (): Promise<(Result | ApiError)[]> => {
      close();
      return sharing.together(members);
    };
    const alone = async (): Promise<(Result | ApiError)[] | undefined> => {
      if (members.length > 1) return undefined;
      close();
      return sharing.alone(first);
    };
    // A turn can start at once. The group must be listed by then, and calls that shared a read can join.
    const outcomes = nextTick()
      .then(() => inLicenseTurn(licenseId, together, alone))
      .finally(close);
    const group = { members, outcomes };
    gathering.set(name, group);
    return group;
  }

  return async ({ id, keyHash }, member) => {
    const name = `${id} ${keyHash}`;
    let group = gathering.get(name);
    if (group && group.members.length < sharing.size) group.members.push(member);
    else group = start(name, id, member);

    const outcome = (await group.outcomes)[group.members.indexOf(member)];
    if (!outcome) throw new Error("A call joined a group that had already started.");
    if (outcome instanceof ApiError) throw outcome;
    // The commit was made on behalf of the group's first request, and only that one has been marked.
    const request = currentRequest();
    if (request) request.hasChanged = true;
    return outcome;
  };
}
