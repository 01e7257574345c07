import type { Precondition } from "@google-cloud/firestore";
import { licenseNotFound } from "../../core/auth/look-up";
import type { Change } from "../../core/change";
import { ApiError } from "../../core/errors";
import { readAll, readEach } from "../../core/firestore";
import type { License } from "../../core/records/license";
import type { Seat } from "../../core/records/seat";
import { currentRequest } from "../../core/request-state";
import { keepKey } from "../licenses/keep-key";
import { lapsedSeats } from "../licenses/leases";
import { type Members, sharingCommits } from "../licenses/share-commit";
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

interface Done {
  result: unknown;
}

type Outcome = Done | ApiError;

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
    if (error instanceof ApiError) return error;
    throw error;
  }
}

/** Such a seat cannot be taken without a write to its licence, so the licence's version covers both. */
function wantsNewSeat({ license, seat, lapsedSeat }: Claim): boolean {
  return license.licenseType !== "floating" && !seat && !lapsedSeat;
}

async function together(change: Change, members: Members<Member>): Promise<Outcome[]> {
  const first = members[0].claim;
  const claims = members.map(({ claim }) => claim);
  const seating = await readSeating(change, first, claims);
  const outcomes = members.map((member) => outcomeOf(member, seating));
  seating.save(change, first.scope);
  return outcomes;
}

function alone(change: Change, member: Member, ifUnchanged: Precondition): Outcome[] {
  const { scope, license } = member.claim;
  const seating = new Seating(license, change.now, []);
  const outcome = outcomeOf(member, seating);
  seating.save(change, scope, ifUnchanged);
  return [outcome];
}

const commitClaim = sharingCommits<Member, Done>({
  size: MAX_CLAIMS,
  together,
  alone,
  canGoAlone: ({ claim }) => wantsNewSeat(claim),
});

async function applyStep<T>(claim: Claim, step: Step<T>): Promise<T> {
  // A refusal or a repeat needs no turn and no lock. A checkout must first look for lapsed leases.
  if (claim.license.licenseType !== "floating") {
    const rehearsal = new Seating(claim.license, Date.now(), [claim.seat]);
    const result = step(claim, rehearsal);
    if (!rehearsal.isChanged) return result;
  }
  return (await commitClaim({ claim, step })).result as T;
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
