// Queries a licence's seats, and frees all of them at once. Two kinds of stored seat are not held:
//   - A lapsed lease. It stays stored, and in the stored count, until the next activation clears it.
//     Whatever is shown to a caller leaves it out.
//   - A seat of an earlier round. Raising a licence's `seatRound` frees every seat in one write, as
//     only seats whose `round` matches it are held. A sweep deletes the others afterwards.
import type { DocumentReference, Query, Transaction } from "@google-cloud/firestore";
import { Scope } from "../../core/auth/scope";
import type { Change } from "../../core/db/change";
import { deleteIfUnchanged, loadSnapshots } from "../../core/db/optimistic";
import { loadAll, loadCount, loadRefs } from "../../core/db/reads";
import { transact } from "../../core/db/transaction";
import { SYSTEM } from "../../core/records/audit";
import { seatSweeps } from "../../core/records/collections";
import type { License } from "../../core/records/license";
import type { Seat, SeatSweep } from "../../core/records/seat";

const SEATS_PER_COMMIT = 200;

/** The seats of the licence's current round, lapsed leases included. */
export function storedSeatsQuery(scope: Scope, license: License): Query<Seat> {
  return scope.seats.where("licenseId", "==", license.id).where("round", "==", license.seatRound);
}

export function lapsedLeasesQuery(scope: Scope, license: License, now: number): Query<Seat> {
  return storedSeatsQuery(scope, license).where("leaseEndsAt", "<=", now);
}

/** The seats that are held now, in the order in which they are listed. */
export function heldSeatsQuery(scope: Scope, license: License, now: number): Query<Seat> {
  const stored = storedSeatsQuery(scope, license);
  return license.licenseType === "floating"
    ? stored.where("leaseEndsAt", ">", now).orderBy("leaseEndsAt")
    : stored.orderBy("activatedAt");
}

/**
 * Returns the licence with only its live leases in `activationCount`. Show the result, but never
 * save it. A standard licence costs no read.
 */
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

/**
 * Frees all of a licence's seats in this transaction, however many there are, and says how many
 * were held. It reads and then writes, so it comes after the transaction's other reads. The caller
 * saves the licence that it returns.
 */
export async function freeAllSeats(
  change: Change,
  scope: Scope,
  license: License,
): Promise<{ license: License; freed: number }> {
  const storedCount = license.activationCount + license.devSiteCount;
  const live = await loadLiveCount(scope, license, change.tx);
  const firstBatch = storedSeatsQuery(scope, license).limit(SEATS_PER_COMMIT);
  const docs = storedCount > 0 ? await loadRefs(firstBatch, change.tx) : [];
  for (const doc of docs) change.tx.delete(doc);

  return {
    license: startNewRound(change, scope, license, { needsSweep: storedCount > SEATS_PER_COMMIT }),
    freed: live.activationCount + license.devSiteCount,
  };
}

/**
 * Frees all of a licence's seats, for a transaction that can no longer read. A sweep deletes them
 * all.
 */
export function freeAllSeatsWithoutReading(
  change: Change,
  scope: Scope,
  license: License,
): License {
  const needsSweep = license.activationCount + license.devSiteCount > 0;
  return startNewRound(change, scope, license, { needsSweep });
}

/**
 * Returns the licence in its next round, with no seats. `needsSweep` deletes the old ones after the
 * commit.
 */
function startNewRound(
  change: Change,
  scope: Scope,
  license: License,
  { needsSweep }: { needsSweep: boolean },
): License {
  const seatRound = license.seatRound + 1;
  if (needsSweep) {
    // The sweep is stored too, so that maintenance finishes it if this instance dies.
    const sweep = { creatorId: scope.creatorId, licenseId: license.id, belowRound: seatRound };
    change.tx.set(sweepDoc(sweep), sweep);
    change.afterCommit(() => finishSweep(sweep));
  }
  return { ...license, seatRound, activationCount: 0, devSiteCount: 0 };
}

function sweepDoc({ licenseId, belowRound }: SeatSweep): DocumentReference<SeatSweep> {
  return seatSweeps().doc(`${licenseId}-${belowRound}`);
}

/** Deletes one batch of freed seats, and says whether that was the last. */
export function sweepSeats(sweep: SeatSweep): Promise<boolean> {
  const freed = new Scope(sweep.creatorId, SYSTEM).seats
    .where("licenseId", "==", sweep.licenseId)
    .where("round", "<", sweep.belowRound);
  return transact(async (tx) => {
    const seats = await loadSnapshots(freed.limit(SEATS_PER_COMMIT));
    for (const seat of seats) deleteIfUnchanged(tx, seat);
    const isLast = seats.length < SEATS_PER_COMMIT;
    if (isLast) tx.delete(sweepDoc(sweep));
    return isLast;
  });
}

async function finishSweep(sweep: SeatSweep): Promise<void> {
  while (!(await sweepSeats(sweep)));
}

/** Deletes every freed seat that the creator still has, or throws. */
export async function finishSeatSweeps({ creatorId }: Scope): Promise<void> {
  const unfinished = await loadAll(seatSweeps().where("creatorId", "==", creatorId));
  for (const sweep of unfinished) await finishSweep(sweep);
}
