import { licenseNotFound } from "../../core/auth/look-up";
import { openProduct } from "../../core/auth/resolve-scope";
import { hashKey } from "../../core/crypto/license-key";
import type { Receipt } from "../../core/records/idempotency";
import type { License } from "../../core/records/license";
import { keptReply, type Slot } from "../../core/request/idempotency";
import { type Claim, type ClaimInput, readClaim, seatsHeld } from "../activations/license-context";
import { refusalError, verdict } from "../activations/verdict";
import { spend, type Spending } from "./spend";
import { type Reading, reading } from "./tallies";

/** One call's word that a licence has used an amount. */
export interface Report {
  claim: Claim;
  meter: string;
  amount: number;
  /** Where its reply is kept, if it came with an Idempotency-Key. */
  slot?: Slot;
}

export interface Answer {
  reading: Reading;
  isReplay: boolean;
}

const NOWHERE = { site: null, machineFingerprint: null, hostname: null, serverFingerprint: null };

/** A caller that names no place, such as the seller's own backend, holds no seat. */
export async function readReporter(input: ClaimInput): Promise<Claim> {
  if (input.siteUrl || input.machineFingerprint) return readClaim(input);
  const { scope, product, found } = await openProduct<[License]>(input.productSlug, (scope) => [
    scope.licenses.doc(hashKey(input.licenseKey)),
  ]);
  const [license] = found;
  if (license?.productId !== product.id) throw licenseNotFound();
  return { scope, product, license, place: NOWHERE, seat: undefined, lapsedSeat: undefined };
}

export function replayOf(slot: Slot, found: Receipt | undefined, now: number): Answer | undefined {
  const kept = keptReply(slot, found, now);
  return kept ? { reading: reading.parse(kept), isReplay: true } : undefined;
}

/** What a report does to the licence as it is now. Throws if a validation would refuse it. */
export function judge(report: Report, license: License, now: number): Spending {
  const { claim } = report;
  const refusal = verdict({ ...claim, license, ...seatsHeld(license, claim.seat, now) }, now);
  if (refusal) throw refusalError(refusal);
  return spend(claim.product, license, report, now);
}
