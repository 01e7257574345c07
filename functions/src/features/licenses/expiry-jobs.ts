// The work that an expiry date brings: the reminder before it, and the stored status after it.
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

const BATCH_SIZE = 50;
const MAX_BATCHES = 200;

/** Stores `expired` as the status of one batch of lapsed licences, and says whether that was the last. */
export function markExpiredBatch(creatorId: string): Promise<boolean> {
  const scope = new Scope(creatorId, SYSTEM);
  return scope.change(
    async (change) => {
      const lapsed = scope.licenses.where("lapsesAt", "<", change.now).limit(BATCH_SIZE);
      const found = (await loadSnapshots(lapsed)).map((snapshot) => ({
        ...snapshot.data(),
        snapshot,
      }));
      const [licenses = [], overflow] = splitIntoCommits(found);
      for (const { snapshot, ...license } of licenses) {
        setIfUnchanged(change.tx, snapshot, withQueryFields(license, change.now));
        change.audit("license.expired", auditSubject(license));
      }
      return !overflow && licenses.length < BATCH_SIZE;
    },
    { lock: locks.expiries(creatorId) },
  );
}

/**
 * Marks every licence that has lapsed since maintenance last ran, which is usually none. Call it
 * before filtering or counting by status, as queries use the stored one. Verdicts work it out for
 * themselves.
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
      const before = await loadOne(scope.licenses.doc(due.keyHash), change.tx);
      if (!before?.remindAt || before.remindAt > change.now) return;
      const product = await scope.loadProduct(before.productId, change.tx);
      const license = saveLicense(change, scope, { ...before, remindedFor: before.expiresAt });
      const isBeforeExpiry = (license.expiresAt ?? 0) > change.now;
      const template = outlivesExpiry(license) ? "updates_expiring" : "license_expiring";
      if (isBeforeExpiry) queueLicenseEmail(change, scope, { template, product, license });
      change.audit(
        isBeforeExpiry ? "license.reminded" : "license.reminder_missed",
        auditSubject(license),
      );
    },
    { lock: locks.license(due.id) },
  );
}
