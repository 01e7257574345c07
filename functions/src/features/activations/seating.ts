import type { Precondition } from "@google-cloud/firestore";
import type { Scope } from "../../core/auth/scope";
import type { Change } from "../../core/change";
import { ApiError } from "../../core/errors";
import type { AuditEvent } from "../../core/records/audit-event";
import type { License } from "../../core/records/license";
import type { Seat } from "../../core/records/seat";
import { isoDate } from "../../core/time";
import { about } from "../licenses/store";
import { newHistoryKey, sealPlace } from "./place-history";
import { counting, saveCounts, seatTerms } from "./seats";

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
