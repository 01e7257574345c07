import { z } from "zod";
import { bestEffort } from "../../core/db/best-effort";
import { NOT_FOUND, withDeadline } from "../../core/db/client";
import type { Seat } from "../../core/records/seat";
import type { RequestContext } from "../../core/request/context";
import { publicOperation } from "../../core/request/operation";
import { codeOf } from "../../shared/errors";
import { storeRecoverableKey } from "../licenses/recoverable-keys";
import { entitlementView, presentEntitlement } from "./entitlement";
import { type LicenseContext, licenseRequest, loadLicenseContext } from "./license-context";
import { issueOfflineToken, tokenFields } from "./offline-token";
import { recordVersion, reportedVersion } from "./reported-version";
import { leaseEndOf, seatSearchTermsOf, wasSeenRecently } from "./seats";
import { loadLiveCount } from "./stored-seats";
import { type Refusal, REFUSALS, verdict } from "./verdict";

/** Updates `lastSeenAt` at most hourly. A failure is logged, so that it cannot change the verdict. */
async function recordLastSeen(
  { scope, seat }: LicenseContext,
  context: RequestContext,
): Promise<void> {
  if (!seat || wasSeenRecently(seat, Date.now())) return;
  await bestEffort(context, "last-seen time", () =>
    // An older seat gains its search terms here, in a write that is made anyway.
    scope.seats
      .doc(seat.slot)
      .update({ lastSeenAt: Date.now(), searchTerms: seatSearchTermsOf(seat) }),
  );
}

/**
 * Undefined if a checkout has just taken the lapsing lease. That checkout deletes the seat in a
 * transaction that has read it, so either it or this renewal wins, never both.
 */
async function renewLease(
  { scope, product, license }: LicenseContext,
  seat: Seat,
  context: RequestContext,
): Promise<Seat | undefined> {
  await context.admitted;
  const now = Date.now();
  const renewal = { leaseEndsAt: leaseEndOf(product, license, now), lastSeenAt: now };
  try {
    await withDeadline(scope.seats.doc(seat.slot).update(renewal));
    return { ...seat, ...renewal };
  } catch (error) {
    if (codeOf(error) === NOT_FOUND) return undefined;
    throw error;
  }
}

/** Gives the verdict on a claim, renews its lease or notes that its seat was seen, and keeps its key. */
export async function validate(
  read: LicenseContext,
  context: RequestContext,
): Promise<{ licenseContext: LicenseContext; code: Refusal | null; now: number }> {
  const now = Date.now();
  const first = verdict(read, now);
  let claim = read;
  if (first === null && read.seat?.leaseEndsAt)
    claim = { ...read, seat: await renewLease(read, read.seat, context) };
  else if (first !== "fingerprint_mismatch") await recordLastSeen(read, context);
  await storeRecoverableKey(read, context);
  return { licenseContext: claim, code: verdict(claim, now), now };
}

export const validateLicense = publicOperation({
  summary: "Say whether a licence works on a site or machine. Takes no seat, and renews a lease",
  limit: "validate",
  readOnly: true,
  startsEarly: true,
  input: { ...licenseRequest.shape, ...tokenFields.shape, currentVersion: reportedVersion },
  output: {
    valid: z.boolean(),
    code: z.enum(REFUSALS).nullable(),
    alreadyActivated: z.boolean(),
    ...entitlementView.shape,
    token: z.string().optional(),
  },
  async run(input, context) {
    const {
      licenseContext: claim,
      code,
      now,
    } = await validate(await loadLicenseContext(input), context);
    if (code !== "fingerprint_mismatch") await recordVersion(claim, input.currentVersion, context);
    const license = await loadLiveCount(claim.scope, claim.license);
    return {
      valid: code === null,
      code,
      alreadyActivated: claim.seat !== undefined,
      ...presentEntitlement({ ...claim, license }, now),
      token: code === null ? await issueOfflineToken(claim, input, context) : undefined,
    };
  },
});
