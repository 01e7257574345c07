import type { IdempotencyRecord } from "../../core/records/idempotency";
import type { License } from "../../core/records/license";
import { type IdempotencyKey, storedReply } from "../../core/request/idempotency";
import {
  type LicenseContext,
  type LicenseRequest,
  loadLicenseBySlug,
  loadLicenseContext,
  seatsHeld,
} from "../activations/license-context";
import { refusalError, verdict } from "../activations/verdict";
import { spend, type Spending } from "./spend";
import { type Reading, reading } from "./tallies";

/** One call's word that a licence has used an amount. */
export interface Report {
  licenseContext: LicenseContext;
  meter: string;
  amount: number;
  /** Where its reply is kept, if it came with an Idempotency-Key. */
  idempotencyKey?: IdempotencyKey;
}

export interface Answer {
  reading: Reading;
  isReplay: boolean;
}

const NOWHERE = { site: null, machineFingerprint: null, hostname: null, serverFingerprint: null };

/** A caller that names no place, such as the seller's own backend, holds no seat. */
export async function readReporter(input: LicenseRequest): Promise<LicenseContext> {
  if (input.siteUrl || input.machineFingerprint) return loadLicenseContext(input);
  const found = await loadLicenseBySlug(input);
  return { ...found, installation: NOWHERE, seat: undefined, lapsedSeat: undefined };
}

export function replayOf(
  slot: IdempotencyKey,
  found: IdempotencyRecord | undefined,
  now: number,
): Answer | undefined {
  const kept = storedReply(slot, found, now);
  return kept ? { reading: reading.parse(kept), isReplay: true } : undefined;
}

/** What a report does to the licence as it is now. Throws if a validation would refuse it. */
export function judge(report: Report, license: License, now: number): Spending {
  const { licenseContext: claim } = report;
  const refusal = verdict({ ...claim, license, ...seatsHeld(license, claim.seat, now) }, now);
  if (refusal) throw refusalError(refusal);
  return spend(claim.product, license, report, now);
}
