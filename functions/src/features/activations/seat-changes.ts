import type { Precondition } from "@google-cloud/firestore";
import { licenseNotFound } from "../../core/auth/owners";
import type { Scope } from "../../core/auth/scope";
import { batchedLicenseUpdate, outcomeOf } from "../../core/db/batched-license-update";
import type { Change } from "../../core/db/change";
import { loadAll, loadEach } from "../../core/db/reads";
import type { AuditEvent } from "../../core/records/audit";
import type { License } from "../../core/records/license";
import type { Seat } from "../../core/records/seat";
import { currentRequest } from "../../core/request/state";
import type { AuditAction } from "../../shared/audit-actions";
import { ApiError } from "../../shared/errors";
import { isoDate } from "../../shared/time";
import { storeRecoverableKey } from "../licenses/recoverable-keys";
import { auditSubject } from "../licenses/store";
import { newHistoryKey, sealInstallationName } from "./installation-history";
import {
  type LicenseContext,
  type LicenseRequest,
  loadLicenseContext,
  seatDocId,
  seatStateOf,
} from "./license-context";
import { saveSeatCounts, seatSearchTermsOf, withSeatCounted } from "./seats";
import { lapsedLeasesQuery } from "./stored-seats";

/**
 * A licence and some of its seats, changed in memory and then saved together. This lets several
 * requests share one transaction, each seeing what those before it did.
 */
export class SeatChanges {
  /** By slot. Undefined stands for a seat to delete. */
  private readonly changed = new Map<string, Seat | undefined>();
  private readonly events: { action: AuditAction; details: AuditEvent["details"]; seat?: Seat }[] =
    [];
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
    this.put(seat.slot, seat);
    this.current = withSeatCounted(this.current, seat, 1);
    this.auditSeat("license.activated", seat);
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
    this.auditSeat("license.deactivated", seat);
  }

  clearLapsed(leases: Seat[]): void {
    for (const lease of leases) this.remove(lease);
    if (leases.length > 0) this.note("license.leases_lapsed", { leases: leases.length });
  }

  put(slot: string, seat: Seat | undefined): void {
    this.changed.set(slot, seat);
  }

  note(action: AuditAction, details: AuditEvent["details"]): void {
    this.events.push({ action, details });
  }

  /** An audit row that keeps the name of the seat's site or machine. */
  auditSeat(action: AuditAction, seat: Seat): void {
    const details = { activationId: seat.id, ...(seat.isDevSite && { isDevSite: true }) };
    this.events.push({ action, details, seat });
    if (this.current.sealedHistoryKey === null)
      this.current = { ...this.current, sealedHistoryKey: newHistoryKey() };
  }

  /** `condition` is for a licence that was read without a lock. */
  save(change: Change, scope: Scope, condition?: Precondition): void {
    for (const [slot, seat] of this.changed) {
      if (seat)
        change.tx.set(scope.seats.doc(slot), { ...seat, searchTerms: seatSearchTermsOf(seat) });
      else change.tx.delete(scope.seats.doc(slot));
    }
    if (this.current !== this.read) saveSeatCounts(change, scope, this.current, condition);
    const key = this.current.sealedHistoryKey;
    for (const { action, details, seat } of this.events) {
      const encryptedPlace = seat && key ? sealInstallationName(seat, key) : null;
      change.audit(action, { ...auditSubject(this.current), details, encryptedPlace });
    }
  }

  private remove(seat: Seat): void {
    this.put(seat.slot, undefined);
    this.current = withSeatCounted(this.current, seat, -1);
  }
}

const MAX_CALLS_PER_COMMIT = 50;
const LAPSED_BATCH = 200;

/** One request's rule. It changes `seats`, or throws a refusal before it has changed anything. */
type SeatRule<T> = (licenseContext: LicenseContext, seats: SeatChanges) => T;

interface SeatCall {
  licenseContext: LicenseContext;
  rule: SeatRule<unknown>;
}

function docIdOf({ licenseContext: { license, installation } }: SeatCall): string {
  return seatDocId(license.keyHash, installation);
}

/** Whether the call needs a new standard seat. No such seat can appear without a write to its licence. */
function wantsNewSeat({ license, seat, lapsedSeat }: LicenseContext): boolean {
  return license.licenseType !== "floating" && !seat && !lapsedSeat;
}

const commitSeatCall = batchedLicenseUpdate<SeatCall, SeatChanges, { result: unknown }>({
  max: MAX_CALLS_PER_COMMIT,

  async load({ tx, now }, calls) {
    const { scope, product, license: seen } = calls[0].licenseContext;
    const [license, ...seats] = await loadEach<[License, ...Seat[]]>(
      [scope.licenses.doc(seen.keyHash), ...calls.map((call) => scope.seats.doc(docIdOf(call)))],
      tx,
    );
    if (license?.productId !== product.id) throw licenseNotFound();
    const lapsed =
      license.licenseType === "floating" && license.activationCount > 0
        ? await loadAll(lapsedLeasesQuery(scope, license, now).limit(LAPSED_BATCH), tx)
        : [];
    return new SeatChanges(license, now, seats, lapsed, lapsed.length === LAPSED_BATCH);
  },

  optimistic: {
    isSafe: ({ licenseContext }) => wantsNewSeat(licenseContext),
    load: ({ now }, { licenseContext }) => new SeatChanges(licenseContext.license, now, []),
  },

  apply(change, calls, seats, precondition) {
    const outcomes = calls.map((call) => {
      // Each call sees the licence and its own seat as the calls before it left them.
      const { license, now } = seats;
      const held = seatStateOf(license, seats.seatAt(docIdOf(call)), now);
      return outcomeOf(() => ({
        result: call.rule({ ...call.licenseContext, license, ...held }, seats),
      }));
    });
    seats.save(change, calls[0].licenseContext.scope, precondition);
    return outcomes;
  },
});

/**
 * Loads a licence, applies `rule` to its seats and commits the result. Taking or freeing a seat also
 * writes the licence, which keeps its count exact.
 */
export async function changeSeats<T>(input: LicenseRequest, rule: SeatRule<T>): Promise<T> {
  const licenseContext = await loadLicenseContext(input);
  const { scope, license, seat } = licenseContext;
  const hasRoom = license.activationCount < (license.activationLimit ?? Infinity);
  if (wantsNewSeat(licenseContext) && hasRoom) scope.prefetchWebhooks();

  try {
    // A dry run answers a refusal or a repeat with no lock and no commit. A floating licence skips
    // it, as it must first look for lapsed leases.
    if (license.licenseType !== "floating") {
      const dryRun = new SeatChanges(license, Date.now(), [seat]);
      const result = rule(licenseContext, dryRun);
      if (!dryRun.isChanged) return result;
    }
    return (await commitSeatCall({ licenseContext, rule })).result as T;
  } finally {
    // Stores the recoverable key even if activation was refused, as the key was genuine.
    await storeRecoverableKey(licenseContext, currentRequest());
  }
}
