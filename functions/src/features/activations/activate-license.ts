// Activation gives a site or machine a seat on a licence. The steps:
//   1. Load the product, the licence and this installation's seat (`changeSeats`, in seat-changes.ts).
//   2. Decide in memory: refuse, keep the seat that it has, or take a new one (`takeOrKeepSeat`, below).
//   3. If that changed anything, commit the seat, the licence's counts and the audit rows together
//      (`changeSeats` again). If it refused, add to the licence's list of refused activations.
//   4. Record the software's version, and reply with the entitlement and, if asked, an offline token.
import { z } from "zod";
import type { Seat } from "../../core/records/seat";
import { publicOperation } from "../../core/request/operation";
import { ApiError, invalid } from "../../shared/errors";
import { entitlementView, presentEntitlement } from "./entitlement";
import { type LicenseContext, type LicenseRequest, licenseRequest } from "./license-context";
import { issueOfflineToken, tokenFields } from "./offline-token";
import { ActivationRefused, recordRefusalAndRethrow } from "./refused-activations";
import { recordVersion, reportedVersion, versionChange } from "./reported-version";
import { changeSeats, type SeatChanges } from "./seat-changes";
import { leaseEndOf, newSeat, wasSeenRecently } from "./seats";
import { loadLiveCount } from "./stored-seats";
import { isFull, lacksFingerprint, refusalError, verdict } from "./verdict";

/** A licence context whose installation holds a seat. */
type SeatedContext = LicenseContext & { seat: Seat };

interface Activation {
  /** The licence and the seat as the activation left them. */
  licenseContext: SeatedContext;
  alreadyActivated: boolean;
  now: number;
}

export const activateLicense = publicOperation({
  summary:
    "Take a seat, or a floating lease, for a site or machine. Doing so again takes no second one",
  limit: "activate",
  startsEarly: true,
  input: { ...licenseRequest.shape, ...tokenFields.shape, currentVersion: reportedVersion },
  output: {
    activated: z.boolean(),
    alreadyActivated: z.boolean(),
    activationId: z.int(),
    ...entitlementView.shape,
    token: z.string().optional(),
  },
  async run(input, context) {
    const { licenseContext, alreadyActivated, now } = await activate(input);
    await recordVersion(licenseContext, input.currentVersion, context);
    const license = await loadLiveCount(licenseContext.scope, licenseContext.license);
    return {
      activated: true,
      alreadyActivated,
      activationId: licenseContext.seat.id,
      ...presentEntitlement({ ...licenseContext, license }, now),
      token: await issueOfflineToken(licenseContext, input, context),
    };
  },
});

/** Takes or keeps a seat and commits it: steps 1 to 3. The operations in compat/ call it too. */
export async function activate(
  input: LicenseRequest & { currentVersion?: string },
): Promise<Activation> {
  const activation = await changeSeats(input, (before, seats) => {
    const after = takeOrKeepSeat(before, seats, input.currentVersion);
    const alreadyActivated = before.seat !== undefined;
    return after && { licenseContext: after, alreadyActivated, now: seats.now };
  }).catch(recordRefusalAndRethrow);
  // With no result, the commit only cleared a batch of lapsed leases. The next may make room.
  return activation ?? activate(input);
}

/**
 * Keeps the installation's seat or takes a new one, by changing `seats` in memory. Throws
 * `ActivationRefused` if it may have none. Returns undefined if more lapsed leases must be cleared
 * first.
 */
export function takeOrKeepSeat(
  licenseContext: LicenseContext,
  seats: SeatChanges,
  version?: string,
): SeatedContext | undefined {
  const refusal = verdict(licenseContext, seats.now);
  if (refusal && refusal !== "not_activated") {
    throw new ActivationRefused(refusalError(refusal), licenseContext, refusal);
  }
  return licenseContext.seat
    ? keepSeat(licenseContext, seats, licenseContext.seat)
    : takeSeat(licenseContext, seats, version);
}

/** Refreshes a seat's hostname, fingerprint, lease and last-seen time. A plain repeat writes nothing. */
function keepSeat(licenseContext: LicenseContext, seats: SeatChanges, before: Seat): SeatedContext {
  const { product, license, installation } = licenseContext;
  const { now } = seats;
  const hostname = installation.hostname ?? before.hostname;
  const serverFingerprint = installation.serverFingerprint ?? before.serverFingerprint;
  const leaseEndsAt = leaseEndOf(product, license, now);
  const isSameServer =
    hostname === before.hostname && serverFingerprint === before.serverFingerprint;
  if (isSameServer && leaseEndsAt === null && wasSeenRecently(before, now)) {
    return { ...licenseContext, seat: before };
  }

  const seat = { ...before, hostname, serverFingerprint, leaseEndsAt, lastSeenAt: now };
  seats.update(seat);
  if (!isSameServer) seats.auditSeat("license.reactivated", seat);
  return { ...licenseContext, seat };
}

/**
 * Clears lapsed leases and takes a new seat, if the licence has room. Returns undefined if a whole
 * batch of lapsed leases freed too few, which can happen after a limit has been lowered.
 */
function takeSeat(
  licenseContext: LicenseContext,
  seats: SeatChanges,
  version?: string,
): SeatedContext | undefined {
  const { product, license, installation } = licenseContext;
  if (lacksFingerprint(product, installation)) {
    const error = invalid("`serverFingerprint` is required for this product.");
    throw new ActivationRefused(error, licenseContext, "fingerprint_required");
  }

  const lapsed = seats.lapsedLeases(licenseContext.lapsedSeat);
  const unversioned = newSeat(product, license, installation, seats.now);
  const seat = { ...unversioned, ...versionChange(unversioned, version, seats.now) };
  const hasNoRoom = isFull(license, seat, lapsed.length);
  if (hasNoRoom && !seats.hasMoreLapsed) {
    const message = `This licence is at its limit of ${license.activationLimit}. Deactivate it somewhere else first.`;
    const code = "activation_limit_reached";
    throw new ActivationRefused(new ApiError(code, message), licenseContext, code);
  }

  seats.clearLapsed(lapsed);
  if (hasNoRoom) return undefined;
  seats.take(seat);
  return { ...licenseContext, license: seats.license, seat };
}
