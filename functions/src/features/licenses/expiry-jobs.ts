import { Scope } from "../../core/auth/scope";
import { locks } from "../../core/db/locks";
import { loadSnapshots, setIfUnchanged } from "../../core/db/optimistic";
import { loadOne } from "../../core/db/reads";
import { SYSTEM } from "../../core/records/audit";
import type { License } from "../../core/records/license";
import { queueLicenseEmail } from "../email/license-emails";
import { splitIntoCommits } from "./commit-size";
import { outlivesExpiry } from "./status";
import { auditSubject, saveLicense, withQueryFields } from "./store";

const BATCH = 50;
const MAX_BATCHES = 200;

/** Brings the stored status of one batch of lapsed licences up to date, and says if that was all. */
export function markExpiredBatch(creatorId: string): Promise<boolean> {
  const scope = new Scope(creatorId, SYSTEM);
  return scope.change(
    async (change) => {
      const lapsed = scope.licenses.where("lapsesAt", "<", change.now).limit(BATCH);
      const found = (await loadSnapshots(lapsed)).map((snapshot) => ({
        ...snapshot.data(),
        snapshot,
      }));
      const [licenses = [], more] = splitIntoCommits(found);
      for (const { snapshot, ...license } of licenses) {
        setIfUnchanged(change.tx, snapshot, withQueryFields(license, change.now));
        change.audit("license.expired", auditSubject(license));
      }
      return !more && licenses.length < BATCH;
    },
    { lock: locks.expiries(creatorId) },
  );
}

/**
 * Verdicts work the status out for themselves, but filters and counts go by the stored one. This
 * catches up with whatever has lapsed since maintenance last ran, which is usually nothing.
 */
export async function markAllExpired({ creatorId }: Scope): Promise<void> {
  for (let batch = 0; batch < MAX_BATCHES; batch++) {
    if (await markExpiredBatch(creatorId)) return;
  }
}

/** Sends the one reminder that each expiry date gets, unless another run has. */
export function sendExpiryReminder(due: License): Promise<void> {
  const scope = new Scope(due.creatorId, SYSTEM);
  return scope.change(
    async (change) => {
      const found = await loadOne(scope.licenses.doc(due.keyHash), change.tx);
      if (!found?.remindAt || found.remindAt > change.now) return;
      const product = await scope.loadProduct(found.productId, change.tx);
      const license = saveLicense(change, scope, { ...found, remindedFor: found.expiresAt });
      const isInTime = (license.expiresAt ?? 0) > change.now;
      const template = outlivesExpiry(license) ? "updates_expiring" : "license_expiring";
      if (isInTime) queueLicenseEmail(change, scope, { template, product, license });
      change.audit(
        isInTime ? "license.reminded" : "license.reminder_missed",
        auditSubject(license),
      );
    },
    { lock: locks.license(due.id) },
  );
}
