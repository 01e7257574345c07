import type { Precondition } from "@google-cloud/firestore";
import { licenseNotFound } from "../../core/auth/look-up";
import type { Scope } from "../../core/auth/scope";
import { type Members, sharingCommits } from "../../core/db/batched-license-update";
import type { Change } from "../../core/db/change";
import { readAll, readEach } from "../../core/db/client";
import type { AuditEvent } from "../../core/records/audit";
import type { License } from "../../core/records/license";
import type { Seat } from "../../core/records/seat";
import { currentRequest } from "../../core/request/state";
import { ApiError } from "../../shared/errors";
import { isoDate } from "../../shared/time";
import { keepKey } from "../licenses/recoverable-keys";
import { about } from "../licenses/store";
import { newHistoryKey, sealPlace } from "./installation-history";
import { type Claim, type ClaimInput, readClaim, seatsHeld, slotOf } from "./license-context";
import { counting, saveCounts, seatTerms } from "./seats";
import { lapsedSeats } from "./stored-seats";

/**
 * A licence and some of its seats, changed in memory and then saved together. This lets several
 * requests share one transaction, each seeing what those before it did.
 */
export class Seating {
  /** By slot. Undefined stands for a seat to delete. */
  private readonly changed = new Map<string, Seat | undefined>();
  private readonly events: { action: string; details: AuditEvent["details"]; seat?: Seat }[] = [];
  private current: License;

  constructor(
    private readonly read: License,
    readonly now: number,
    private readonly stored: (Seat | undefined)[],
    /** A batch of the leases that have lapsed. */
    private readonly lapsed: Seat[] = [],
    /** Whether there may be others, beyond that batch. */
    readonly hasMoreLapsed = false,
  ) {
    this.current = read;
  }

  get license(): License {
    return this.current;
  }

  get isChanged(): boolean {
    return this.changed.size > 0;
  }

  seatAt(slot: string): Seat | undefined {
    if (this.changed.has(slot)) return this.changed.get(slot);
    return this.stored.find((seat) => seat?.slot === slot);
  }

  /** The lapsed leases that are known and still stored, `own` among them. */
  lapsedLeases(own: Seat | undefined): Seat[] {
    const others = this.lapsed.filter(({ slot }) => slot !== own?.slot && !this.changed.has(slot));
    return own ? [...others, own] : others;
  }

  take(seat: Seat): void {
    this.place(seat.slot, seat);
    this.current = counting(this.current, seat, 1);
    this.noteSeat("license.activated", seat);
  }

  /** For the licence's holder. A licence file cannot be recalled, so its seat stays taken. */
  free(seat: Seat): void {
    if (seat.airGapUntil !== null && seat.airGapUntil > this.now) {
      const message = `This machine's licence file works until ${isoDate(seat.airGapUntil)}. Only the seller can free its seat before then.`;
      throw new ApiError("seat_locked", message);
    }
    this.revoke(seat);
  }

  /** For staff, who may free any seat. */
  revoke(seat: Seat): void {
    this.remove(seat);
    this.noteSeat("license.deactivated", seat);
  }

  clearLapsed(leases: Seat[]): void {
    for (const lease of leases) this.remove(lease);
    if (leases.length > 0) this.note("license.leases_lapsed", { leases: leases.length });
  }

  place(slot: string, seat: Seat | undefined): void {
    this.changed.set(slot, seat);
  }

  note(action: string, details: AuditEvent["details"]): void {
    this.events.push({ action, details });
  }

  /** An audit row that keeps the name of the seat's site or machine. */
  noteSeat(action: string, seat: Seat): void {
    const details = { activationId: seat.id, ...(seat.isDevSite && { isDevSite: true }) };
    this.events.push({ action, details, seat });
    if (this.current.sealedHistoryKey === null)
      this.current = { ...this.current, sealedHistoryKey: newHistoryKey() };
  }

  /** `condition` is for a licence that was read without a lock. */
  save(change: Change, scope: Scope, condition?: Precondition): void {
    for (const [slot, seat] of this.changed) {
      if (seat) change.tx.set(scope.seats.doc(slot), { ...seat, searchTerms: seatTerms(seat) });
      else change.tx.delete(scope.seats.doc(slot));
    }
    if (this.current !== this.read) saveCounts(change, scope, this.current, condition);
    const key = this.current.sealedHistoryKey;
    for (const { action, details, seat } of this.events) {
      const encryptedPlace = seat && key ? sealPlace(seat, key) : null;
      change.audit(action, { ...about(this.current), details, encryptedPlace });
    }
  }

  private remove(seat: Seat): void {
    this.place(seat.slot, undefined);
    this.current = counting(this.current, seat, -1);
  }
}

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
