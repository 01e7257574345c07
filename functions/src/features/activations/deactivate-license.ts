import { z } from "zod";
import { isOwnLegacySeat } from "../../core/records/legacy";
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
    const otherSeat = sharedWith ? await loadOtherSiteSeat(input, sharedWith) : undefined;
    const { scope, license, isKept } = await changeSeats(
      input,
      ({ scope, seat, installation }, seats) => {
        // `slot` is a seat's document id, so two sites with the same one share a seat.
        const isKept =
          seat !== undefined &&
          (seat.slot === otherSeat?.slot || (ownSeatOnly && !isOwnSeat(seat, installation)));
        if (seat && !isKept) seats.free(seat);
        return { scope, license: seats.license, isKept };
      },
    );
    const counted = await loadLiveCount(scope, license);
    return { deactivated: !isKept, ...presentSeatCount(counted, Date.now()) };
  },
});

/** Loads the seat that the `sharedWith` site holds on the same licence, if it holds one. */
async function loadOtherSiteSeat(
  input: LicenseRequest,
  siteUrl: string,
): Promise<Seat | undefined> {
  if (!parseSite(siteUrl)) throw invalid("`sharedWith` must be the address of a web site.");
  return (await loadLicenseContext({ ...input, siteUrl, machineFingerprint: null })).seat;
}

/** Whether a site owns its seat. One at the root always does, and one in a folder only if it took it. */
function isOwnSeat(seat: Seat, { site, serverFingerprint }: Installation): boolean {
  if (!site?.folder) return true;
  if (seat.folder === null) return isOwnLegacySeat(seat, serverFingerprint);
  return seat.folder === site.folder;
}
