import { licenseNotFound } from "../../core/auth/look-up";
import type { Change } from "../../core/change";
import { ApiError } from "../../core/errors";
import { readAll, readEach } from "../../core/firestore";
import type { License } from "../../core/records/license";
import type { Seat } from "../../core/records/seat";
import { currentRequest } from "../../core/request-state";
import { versionOf } from "../../core/shared-read";
import { readSnapshot } from "../../core/unlocked";
import { inLicenseTurn } from "../licenses/change-license";
import { keepKey } from "../licenses/keep-key";
import { lapsedSeats } from "../licenses/leases";
import { type Claim, type ClaimInput, readClaim, seatsHeld, slotOf } from "./claim";
import { Seating } from "./seating";

const MAX_CLAIMS = 50;
const LAPSED_BATCH = 200;

/** Changes `seating`, or throws a refusal before it has changed anything. */
type Step<T> = (claim: Claim, seating: Seating) => T;

interface Member {
  claim: Claim;
  step: Step<unknown>;
}

type Outcome = { result: unknown } | { refusal: ApiError };

/** Claims on one key that wait for the licence's turn, and will share a transaction. */
interface Group {
  members: Member[];
  outcomes: Promise<Outcome[]>;
}

/** The groups that can still be joined. */
const gathering = new Map<string, Group>();

const slotFor = ({ license, place }: Claim): string => slotOf(license.keyHash, place);

async function readSeating({ tx, now }: Change, first: Claim, all: Claim[]): Promise<Seating> {
  const { scope, product } = first;
  const [license, ...seats] = await readEach<[License, ...Seat[]]>(
    [
      scope.licenses.doc(first.license.keyHash),
      ...all.map((claim) => scope.seats.doc(slotFor(claim))),
    ],
    tx,
  );
  if (license?.productId !== product.id) throw licenseNotFound();
  const lapsed =
    license.licenseType === "floating" && license.activationCount > 0
      ? await readAll(lapsedSeats(scope, license, now).limit(LAPSED_BATCH), tx)
      : [];
  return new Seating(license, now, seats, lapsed, lapsed.length === LAPSED_BATCH);
}

function outcomeOf({ claim, step }: Member, seating: Seating): Outcome {
  const { license, now } = seating;
  const held = seatsHeld(license, seating.seatAt(slotFor(claim)), now);
  try {
    return { result: step({ ...claim, license, ...held }, seating) };
  } catch (error) {
    if (error instanceof ApiError) return { refusal: error };
    throw error;
  }
}

/** Such a seat cannot be taken without a write to its licence, so the licence's version covers both. */
function wantsNewSeat({ license, seat, lapsedSeat }: Claim): boolean {
  return license.licenseType !== "floating" && !seat && !lapsedSeat;
}

/** Commits on what the claim has already read. Undefined if the licence has changed since. */
async function commitIfUnchanged(member: Member): Promise<Outcome[] | undefined> {
  const { scope, license } = member.claim;
  const lastUpdateTime = versionOf(license);
  if (!lastUpdateTime) return undefined;
  const isUnchanged = async (): Promise<boolean | undefined> =>
    (await readSnapshot(scope.licenses.doc(license.keyHash))).updateTime?.isEqual(lastUpdateTime);

  let tries = 0;
  return scope.change(async (change) => {
    // Once the licence has changed, no earlier try can still land, so the turn may take over.
    if (tries++ > 0 && !(await isUnchanged())) return undefined;
    const seating = new Seating(license, change.now, []);
    const outcome = outcomeOf(member, seating);
    seating.save(change, scope, { lastUpdateTime });
    return [outcome];
  });
}

function startGroup(name: string, first: Member): Group {
  const { scope, license } = first.claim;
  const members = [first];
  let isOpen = true as boolean;
  const close = (): void => {
    isOpen = false;
    if (gathering.get(name)?.members === members) gathering.delete(name);
  };
  const inTurn = (): Promise<Outcome[]> => {
    close();
    const claims = members.map(({ claim }) => claim);
    return scope.change(async (change) => {
      const seating = await readSeating(change, first.claim, claims);
      const decided = members.map((member) => outcomeOf(member, seating));
      seating.save(change, scope);
      return decided;
    });
  };
  const alone = async (): Promise<Outcome[] | undefined> => {
    if (members.length > 1 || !wantsNewSeat(first.claim)) return undefined;
    close();
    return commitIfUnchanged(first);
  };
  const outcomes = inLicenseTurn(license.id, inTurn, alone).finally(close);
  const group = { members, outcomes };
  // With nothing ahead of it, the group has started already.
  if (isOpen) gathering.set(name, group);
  return group;
}

async function inGroup<T>(claim: Claim, step: Step<T>): Promise<T> {
  const name = `${claim.license.id} ${claim.license.keyHash}`;
  const member = { claim, step };
  let group = gathering.get(name);
  if (group && group.members.length < MAX_CLAIMS) group.members.push(member);
  else group = startGroup(name, member);

  const outcome = (await group.outcomes)[group.members.indexOf(member)];
  if (!outcome) throw new Error("A claim joined a group that had already started.");
  if ("refusal" in outcome) throw outcome.refusal;
  // The commit was made on behalf of the group's first request, and only that one has been marked.
  const request = currentRequest();
  if (request) request.hasChanged = true;
  return outcome.result as T;
}

async function applyStep<T>(claim: Claim, step: Step<T>): Promise<T> {
  // A refusal or a repeat needs no turn and no lock. A checkout must first look for lapsed leases.
  if (claim.license.licenseType !== "floating") {
    const rehearsal = new Seating(claim.license, Date.now(), [claim.seat]);
    const result = step(claim, rehearsal);
    if (!rehearsal.isChanged) return result;
  }
  return inGroup(claim, step);
}

/** Changes a licence's seats. Every such change writes the licence, which keeps the count exact. */
export async function changeClaim<T>(input: ClaimInput, step: Step<T>): Promise<T> {
  const claim = await readClaim(input);
  const { activationCount, activationLimit } = claim.license;
  const hasRoom = activationCount < (activationLimit ?? Infinity);
  if (wantsNewSeat(claim) && hasRoom) claim.scope.expectChange();
  await currentRequest()?.admitted;
  try {
    return await applyStep(claim, step);
  } finally {
    // A refusal proves the key as well as a seat does.
    await keepKey(claim);
  }
}
