import type { Query, Transaction } from "@google-cloud/firestore";
import { Scope } from "../../core/auth/scope";
import type { Change } from "../../core/db/change";
import { deleteIfUnchanged, loadSnapshots } from "../../core/db/optimistic";
import { loadAll, loadCount, loadRefs } from "../../core/db/reads";
import { transact } from "../../core/db/transaction";
import { SYSTEM } from "../../core/records/audit";
import { seatSweeps } from "../../core/records/collections";
import type { License } from "../../core/records/license";
import type { Seat, SeatSweep } from "../../core/records/seat";

// A floating licence's seat is a lease. A lapsed one stays stored, and in the stored count, until
// the next checkout clears it away. Whatever is shown to a caller leaves it out.

export function storedSeatsQuery(scope: Scope, license: License): Query<Seat> {
  return scope.seats.where("licenseId", "==", license.id).where("round", "==", license.seatRound);
}

export function lapsedLeasesQuery(scope: Scope, license: License, now: number): Query<Seat> {
  return storedSeatsQuery(scope, license).where("leaseEndsAt", "<=", now);
}

export function heldSeatsQuery(scope: Scope, license: License, now: number): Query<Seat> {
  const stored = storedSeatsQuery(scope, license);
  return license.licenseType === "floating"
    ? stored.where("leaseEndsAt", ">", now).orderBy("leaseEndsAt")
    : stored.orderBy("activatedAt");
}

/** The licence with only its live leases counted. For showing, never for saving. */
export async function loadLiveCount(
  scope: Scope,
  license: License,
  tx?: Transaction,
): Promise<License> {
  if (license.licenseType !== "floating" || license.activationCount === 0) return license;
  return {
    ...license,
    activationCount: await loadCount(heldSeatsQuery(scope, license, Date.now()), tx),
  };
}

const BATCH = 200;

/** Deletes one batch of freed seats, and says whether that was the last. */
export function sweepSeats(sweep: SeatSweep): Promise<boolean> {
  const freed = new Scope(sweep.creatorId, SYSTEM).seats
    .where("licenseId", "==", sweep.licenseId)
    .where("round", "<", sweep.belowRound);
  return transact(async (tx) => {
    const seats = await loadSnapshots(freed.limit(BATCH));
    for (const seat of seats) deleteIfUnchanged(tx, seat);
    if (seats.length < BATCH) tx.delete(seatSweeps().doc(sweepName(sweep)));
    return seats.length < BATCH;
  });
}

async function finishSweep(sweep: SeatSweep): Promise<void> {
  while (!(await sweepSeats(sweep)));
}

/** Deletes every freed seat that the creator still has, or fails. */
export async function finishSeatSweeps({ creatorId }: Scope): Promise<void> {
  const unfinished = await loadAll(seatSweeps().where("creatorId", "==", creatorId));
  for (const sweep of unfinished) await finishSweep(sweep);
}

function sweepName({ licenseId, belowRound }: SeatSweep): string {
  return `${licenseId}-${belowRound}`;
}

/**
 * Frees all of a licence's seats in this transaction, however many there are, by starting a new
 * round. It reads and then writes, so it comes after the transaction's other reads. The caller
 * saves the licence that it returns.
 */
export async function freeAllSeats(
  change: Change,
  scope: Scope,
  license: License,
): Promise<{ license: License; freed: number }> {
  const stored = license.activationCount + license.devSiteCount;
  const freed =
    (await loadLiveCount(scope, license, change.tx)).activationCount + license.devSiteCount;
  const refs =
    stored > 0 ? await loadRefs(storedSeatsQuery(scope, license).limit(BATCH), change.tx) : [];
  for (const ref of refs) change.tx.delete(ref);

  return { license: newRound(change, scope, license, stored > BATCH), freed };
}

/** Frees all of a licence's seats with no read, and deletes them once the change stands. */
export function freeAllSeatsWithoutReading(
  change: Change,
  scope: Scope,
  license: License,
): License {
  return newRound(change, scope, license, license.activationCount + license.devSiteCount > 0);
}

function newRound(change: Change, scope: Scope, license: License, leavesSeats: boolean): License {
  const seatRound = license.seatRound + 1;
  if (leavesSeats) {
    // They no longer count. The note lets maintenance delete them, should this instance die.
    const sweep = { creatorId: scope.creatorId, licenseId: license.id, belowRound: seatRound };
    change.tx.set(seatSweeps().doc(sweepName(sweep)), sweep);
    change.afterCommit(() => finishSweep(sweep));
  }
  return { ...license, seatRound, activationCount: 0, devSiteCount: 0 };
}
