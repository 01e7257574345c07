import { z } from "zod";
import { inTime, NOT_FOUND } from "../../core/db/client";
import { describeError, log } from "../../core/log";
import type { Seat } from "../../core/records/seat";
import type { Context } from "../../core/request/context";
import { publicOperation } from "../../core/request/operation";
import { codeOf } from "../../shared/errors";
import { SECOND } from "../../shared/time";
import { keepKey } from "../licenses/recoverable-keys";
import { entitlement, entitlementOf } from "./entitlement";
import { type Claim, claimInput, readClaim } from "./license-context";
import { offlineToken, tokenRequest } from "./offline-token";
import { noteVersion, reportedVersion } from "./reported-version";
import { isSeenLately, leaseEnd, seatTerms } from "./seats";
import { withLiveCount } from "./stored-seats";
import { type Refusal, REFUSALS, verdict } from "./verdict";

/** Never at the cost of the verdict. */
async function noteSeen({ scope, seat }: Claim, context: Context): Promise<void> {
  if (!seat || isSeenLately(seat, Date.now())) return;
  await context.admitted;
  try {
    // An older seat gains its search terms here, in a write that is made anyway.
    const seen = { lastSeenAt: Date.now(), searchTerms: seatTerms(seat) };
    await inTime(scope.seats.doc(seat.slot).update(seen), SECOND);
  } catch (error) {
    const { requestId } = context;
    log("WARNING", "last-seen time not recorded", { requestId, error: describeError(error) });
  }
}

/**
 * Undefined if a checkout has just taken the lapsing lease. That checkout deletes the seat in a
 * transaction that has read it, so either it or this renewal wins, never both.
 */
async function renewLease(
  { scope, product, license }: Claim,
  seat: Seat,
  context: Context,
): Promise<Seat | undefined> {
  await context.admitted;
  const now = Date.now();
  const renewal = { leaseEndsAt: leaseEnd(product, license, now), lastSeenAt: now };
  try {
    await inTime(scope.seats.doc(seat.slot).update(renewal));
    return { ...seat, ...renewal };
  } catch (error) {
    if (codeOf(error) === NOT_FOUND) return undefined;
    throw error;
  }
}

/** Gives the verdict on a claim, renews its lease or notes that its seat was seen, and keeps its key. */
export async function validate(
  read: Claim,
  context: Context,
): Promise<{ claim: Claim; code: Refusal | null; now: number }> {
  const now = Date.now();
  const first = verdict(read, now);
  let claim = read;
  if (first === null && read.seat?.leaseEndsAt)
    claim = { ...read, seat: await renewLease(read, read.seat, context) };
  else if (first !== "fingerprint_mismatch") await noteSeen(read, context);
  await keepKey(read, context.admitted);
  return { claim, code: verdict(claim, now), now };
}

export const validateLicense = publicOperation({
  summary: "Say whether a licence works on a site or machine. Takes no seat, and renews a lease",
  limit: "validate",
  readOnly: true,
  input: { ...claimInput.shape, ...tokenRequest.shape, currentVersion: reportedVersion },
  output: {
    valid: z.boolean(),
    code: z.enum(REFUSALS).nullable(),
    alreadyActivated: z.boolean(),
    ...entitlement.shape,
    token: z.string().optional(),
  },
  async run(input, context) {
    const { claim, code, now } = await validate(await readClaim(input), context);
    if (code !== "fingerprint_mismatch") await noteVersion(claim, input.currentVersion, context);
    const license = await withLiveCount(claim.scope, claim.license);
    return {
      valid: code === null,
      code,
      alreadyActivated: claim.seat !== undefined,
      ...entitlementOf({ ...claim, license }, now),
      token: code === null ? await offlineToken(claim, input, context) : undefined,
    };
  },
});
