import { z } from "zod";
import type { LicenseRef, Scope } from "../../core/auth/scope";
import { generateKey, hashKey } from "../../core/crypto/license-key";
import { unseal } from "../../core/crypto/secrets";
import type { Change } from "../../core/db/change";
import { locks } from "../../core/db/locks";
import type { License } from "../../core/records/license";
import type { Seat } from "../../core/records/seat";
import { licenseRef, timestamp } from "../../core/request/fields";
import { operation } from "../../core/request/operation";
import { ApiError } from "../../shared/errors";
import { iso } from "../../shared/time";
import { freeAllSeats } from "../activations/stored-seats";
import { queueLicenseEmail } from "../email/notify";
import { blankReport, emailReport } from "../email/status";
import { auditSubject, rekeyLicense } from "./store";

export const rotationView = z.object({
  licenseId: z.int(),
  licenseKey: z.string(),
  previousKeyPrefix: z.string(),
  deactivatedSites: z.int(),
  ...emailReport.shape,
  rotatedAt: timestamp,
});

/** Reads the seats that outlast a rotation, and gives each its slot under the new key's hash. */
export type SeatsToKeep = (
  change: Change,
  scope: Scope,
  license: License,
  keyHash: string,
) => Promise<Seat[]>;

async function freeSeatsBut(
  change: Change,
  scope: Scope,
  before: License,
  kept: Seat[],
): Promise<{ license: License; freed: number }> {
  const { license, freed } = await freeAllSeats(change, scope, before);
  for (const seat of kept)
    change.tx.set(scope.seats.doc(seat.slot), { ...seat, round: license.seatRound });
  return { license: { ...license, activationCount: kept.length }, freed: freed - kept.length };
}

/** The new key, the freed seats, the email and the audit row: one commit. */
export async function rotateLicenseKey(
  scope: Scope,
  ref: LicenseRef,
  seatsToKeep?: SeatsToKeep,
): Promise<z.infer<typeof rotationView>> {
  const { id } = await scope.loadLicense(ref);
  return scope.change(
    async (change) => {
      const before = await scope.loadLicense(ref, change.tx);
      if (before.hold === "cancelled") {
        throw new ApiError("wplf_cannot_rotate_cancelled", "A cancelled licence gets no new key.");
      }
      const product = await scope.loadProduct(before.productId, change.tx);
      const licenseKey = generateKey();
      const kept = (await seatsToKeep?.(change, scope, before, hashKey(licenseKey))) ?? [];
      const { license, freed } = await freeSeatsBut(change, scope, before, kept);
      const reply = {
        licenseId: license.id,
        licenseKey,
        previousKeyPrefix: unseal(before.sealedKeyPrefix),
        deactivatedSites: freed,
        ...blankReport(),
        rotatedAt: iso(change.now),
      };
      queueLicenseEmail(change, scope, {
        template: "license_key_rotated",
        product,
        license: rekeyLicense(change, scope, product, license, licenseKey),
        values: { license_key: licenseKey, deactivated_count: String(freed) },
        report: reply,
      });
      change.audit("license.key_rotated", {
        ...auditSubject(license),
        details: { deactivatedSites: freed },
      });
      return reply;
    },
    { lock: locks.license(id) },
  );
}

export const rotateKey = operation({
  summary: "Replace a licence's key, free its seats and email its holder the new key",
  access: "write",
  idempotent: true,
  input: licenseRef,
  output: rotationView.shape,
  run: (ref, { scope }) => rotateLicenseKey(scope, ref),
});
