import { z } from "zod";
import type { Seat } from "../../core/records/seat";
import { publicOperation } from "../../core/request/operation";
import { ApiError, invalid } from "../../shared/errors";
import { entitlementView, presentEntitlement } from "./entitlement";
import { type LicenseContext, type LicenseRequest, licenseRequest } from "./license-context";
import { issueOfflineToken, tokenFields } from "./offline-token";
import { ActivationRefused, recordAndRethrow } from "./refused-activations";
import { recordVersion, reportedVersion, versionChange } from "./reported-version";
import { changeSeats, type SeatChanges } from "./seat-changes";
import { leaseEndOf, newSeat, wasSeenRecently } from "./seats";
import { loadLiveCount } from "./stored-seats";
import { isFull, lacksFingerprint, refusalError, verdict } from "./verdict";

type SeatedContext = LicenseContext & { seat: Seat };

interface Activation {
  licenseContext: SeatedContext;
  alreadyActivated: boolean;
  now: number;
}

function keep(seating: SeatChanges, claim: LicenseContext, before: Seat): SeatedContext {
  const { product, license, installation: place } = claim;
  const { now } = seating;
  const hostname = place.hostname ?? before.hostname;
  const serverFingerprint = place.serverFingerprint ?? before.serverFingerprint;
  const leaseEndsAt = leaseEndOf(product, license, now);
  const isSame = hostname === before.hostname && serverFingerprint === before.serverFingerprint;
  if (isSame && leaseEndsAt === null && wasSeenRecently(before, now))
    return { ...claim, seat: before };

  const seat = { ...before, hostname, serverFingerprint, leaseEndsAt, lastSeenAt: now };
  seating.put(seat.slot, seat);
  if (!isSame) seating.auditSeat("license.reactivated", seat);
  return { ...claim, seat };
}

/** Undefined if a whole batch of lapsed leases was not enough, as after a limit has been lowered. */
function take(
  seating: SeatChanges,
  claim: LicenseContext,
  version?: string,
): SeatedContext | undefined {
  const { product, license, installation: place } = claim;
  if (lacksFingerprint(product, place)) {
    const error = invalid("`serverFingerprint` is required for this product.");
    throw new ActivationRefused(error, claim, "fingerprint_required");
  }
  const lapsed = seating.lapsedLeases(claim.lapsedSeat);
  const fresh = newSeat(product, license, place, seating.now);
  const seat = { ...fresh, ...versionChange(fresh, version, seating.now) };
  const hasNoRoom = isFull(license, seat, lapsed.length);
  if (hasNoRoom && !seating.hasMoreLapsed) {
    const message = `This licence is at its limit of ${license.activationLimit}. Deactivate it somewhere else first.`;
    const code = "activation_limit_reached";
    throw new ActivationRefused(new ApiError(code, message), claim, code);
  }

  seating.clearLapsed(lapsed);
  if (hasNoRoom) return undefined;
  seating.take(seat);
  return { ...claim, license: seating.license, seat };
}

/** Keeps the claim's seat or takes one, if the licence works. */
export function takeOrKeepSeat(
  claim: LicenseContext,
  seating: SeatChanges,
  version?: string,
): SeatedContext | undefined {
  const refusal = verdict(claim, seating.now);
  if (refusal && refusal !== "not_activated")
    throw new ActivationRefused(refusalError(refusal), claim, refusal);
  return claim.seat ? keep(seating, claim, claim.seat) : take(seating, claim, version);
}

export async function activate(
  input: LicenseRequest & { currentVersion?: string },
): Promise<Activation> {
  const outcome = await changeSeats(input, (claim, seating): Activation | undefined => {
    const held = takeOrKeepSeat(claim, seating, input.currentVersion);
    return (
      held && { licenseContext: held, alreadyActivated: claim.seat !== undefined, now: seating.now }
    );
  }).catch(recordAndRethrow);
  return outcome ?? activate(input);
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
    const { licenseContext: held, alreadyActivated, now } = await activate(input);
    await recordVersion(held, input.currentVersion, context);
    const license = await loadLiveCount(held.scope, held.license);
    return {
      activated: true,
      alreadyActivated,
      activationId: held.seat.id,
      ...presentEntitlement({ ...held, license }, now),
      token: await issueOfflineToken(held, input, context),
    };
  },
});
