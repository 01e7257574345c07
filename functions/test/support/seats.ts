import { Scope } from "../../src/core/auth/scope";
import { CUSTOMER } from "../../src/core/records/audit";
import { newSeat, saveSeatCounts, withSeatCounted } from "../../src/features/activations/seats";
import { parseSite } from "../../src/features/activations/site";

/** The nth of many different sites. */
export const site = (n) => ({ siteUrl: `https://site-${n}.example.org` });

/** Seats `site(0)` and onward in one commit, where hundreds of requests would be slow. */
export function fillSeats({ creatorId, product }, licenseId, count) {
  const scope = new Scope(creatorId, CUSTOMER);
  const blank = { machineFingerprint: null, hostname: null, serverFingerprint: null };
  return scope.change(async (change) => {
    let license = await scope.loadLicense({ licenseId }, change.tx);
    for (let n = 0; n < count; n++) {
      const installation = { ...blank, site: parseSite(site(n).siteUrl) };
      const seat = newSeat(product, license, installation, change.now);
      change.tx.set(scope.seats.doc(seat.slot), seat);
      license = withSeatCounted(license, seat, 1);
    }
    saveSeatCounts(change, scope, license);
  });
}

/** The seat documents that a creator has, whether or not they still count. */
export async function storedSeats({ creatorId }) {
  return (await new Scope(creatorId, CUSTOMER).seats.count().get()).data().count;
}

/** For `failCommits`: picks the clearing of left-over seats, and not the change that left them. */
export const isSweep = (paths) =>
  paths.length > 0 && paths.every((path) => /\/seats\/|^seatSweeps\//.test(path));
