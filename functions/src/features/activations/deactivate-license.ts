import { z } from "zod";
import type { Seat } from "../../core/records/seat";
import { flag, line, orNull } from "../../core/request/fields";
import { publicOperation } from "../../core/request/operation";
import { invalid } from "../../shared/errors";
import { presentSeatCount, seatCountView } from "./entitlement";
import {
  type Installation,
  type LicenseRequest,
  licenseRequest,
  loadLicenseContext,
} from "./license-context";
import { changeSeats } from "./seat-changes";
import { parseSite } from "./site";
import { loadLiveCount } from "./stored-seats";

/** A site at the root owns its host's seat. One in a folder owns it only if it took it. */
function isOwnSeat(seat: Seat, { site, serverFingerprint }: Installation): boolean {
  if (!site?.folder) return true;
  if (seat.folder !== null) return seat.folder === site.folder;
  // A format-1 seat names no folder, so its fingerprint is the only sign of who took it.
  return seat.serverFingerprint === null || seat.serverFingerprint === serverFingerprint;
}

async function seatOfSite(input: LicenseRequest, siteUrl: string): Promise<Seat | undefined> {
  if (!parseSite(siteUrl)) throw invalid("`sharedWith` must be the address of a web site.");
  return (await loadLicenseContext({ ...input, siteUrl, machineFingerprint: null })).seat;
}

export const deactivateLicense = publicOperation({
  summary:
    "Give up a seat. Works in any status, and where no seat is held, but not while a licence file holds it",
  limit: "deactivate",
  input: {
    ...licenseRequest.shape,
    ownSeatOnly: flag
      .default(false)
      .describe("For a site in a folder: keep a seat that another site of its host took"),
    sharedWith: orNull(line(2000))
      .optional()
      .describe("Another site's URL: keep the seat if it is that site's too"),
  },
  output: { deactivated: z.boolean(), ...seatCountView.shape },
  async run({ ownSeatOnly, sharedWith, ...input }) {
    const spared = sharedWith ? await seatOfSite(input, sharedWith) : undefined;
    const { scope, after, isKept } = await changeSeats(
      input,
      ({ scope, seat, installation: place }, seating) => {
        const isKept =
          seat !== undefined &&
          (seat.slot === spared?.slot || (ownSeatOnly && !isOwnSeat(seat, place)));
        if (seat && !isKept) seating.free(seat);
        return { scope, after: seating.license, isKept };
      },
    );
    return {
      deactivated: !isKept,
      ...presentSeatCount(await loadLiveCount(scope, after), Date.now()),
    };
  },
});
