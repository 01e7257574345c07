import type { DocumentReference, Query, QueryDocumentSnapshot } from "@google-cloud/firestore";
import type { Scope } from "../../../core/auth/scope";
import { isPerson, personHashes, personOf } from "../../../core/crypto/person";
import type { Change } from "../../../core/db/change";
import { locks } from "../../../core/db/locks";
import {
  deleteIfUnchanged,
  loadSnapshot,
  loadSnapshots,
  setIfUnchanged,
} from "../../../core/db/optimistic";
import type { FormerAddress, Trial } from "../../../core/records/license";
import type { Mail } from "../../../core/records/outbox";
import { readdressed } from "../../email/outbox";
import { auditSubject, saveLicense } from "../../licenses/store";
import { trialDoc } from "../../trials/request-trial";

/** How many documents of each kind, other than licences, one request moves. */
export const BATCH = 100;

export interface Move {
  from: string;
  to: string;
}

/** False if the licence has meanwhile gone, or become someone else's. */
export function moveLicense(scope: Scope, { from, to }: Move, licenseId: number): Promise<boolean> {
  const formerDoc = (email: string): DocumentReference<FormerAddress> =>
    scope.formerAddresses.doc(`${licenseId}-${personOf(email)}`);

  return scope.change(
    async (change) => {
      const { tx, now } = change;
      const found = await scope.tryLoadLicense({ licenseId }, tx);
      if (!found || !isPerson(from, found.person)) return false;
      const license = saveLicense(change, scope, { ...found, email: to });
      tx.set(formerDoc(from), { ...auditSubject(license), person: personOf(from), createdAt: now });
      tx.delete(formerDoc(to));
      // The row of an edit by hand, which an import's repair knows not to undo.
      const details = { fields: ["email"], status: license.status };
      change.audit("license.updated", { ...auditSubject(license), details });
      return true;
    },
    { lock: locks.license(licenseId) },
  );
}

function update<T>({ tx }: Change, found: QueryDocumentSnapshot<T>, fields: object): void {
  tx.update(found.ref.withConverter(null), { ...fields }, { lastUpdateTime: found.updateTime });
}

/** A trial is named after its person. Where the new address has had one too, that one stands. */
async function moveTrials(
  { tx }: Change,
  scope: Scope,
  trials: QueryDocumentSnapshot<Trial>[],
  person: string,
): Promise<void> {
  const byProduct = new Map(trials.map((found) => [found.data().productId, found.data()]));
  for (const [productId, trial] of byProduct) {
    const target = await loadSnapshot(trialDoc(scope, productId, person));
    if (!target.exists) setIfUnchanged(tx, target, { ...trial, person });
  }
  for (const found of trials) deleteIfUnchanged(tx, found);
}

async function moveMail({ tx, now }: Change, found: QueryDocumentSnapshot<Mail>): Promise<void> {
  // One about no licence is a sign-in link, which would open the old address's portal.
  const mail = found.data().licenseId === null ? undefined : await readdressed(found.data());
  // Its failures were the old address's: their pause is not owed, and their reason may quote it.
  // Ending the claim discards the failure of a try that is still under way there.
  const afresh = { failures: 0, obstacle: null, sealedReason: null, dueAt: now, claimedUntil: 0 };
  if (mail) setIfUnchanged(tx, found, { ...mail, ...afresh });
  else deleteIfUnchanged(tx, found);
}

/**
 * Moves a batch of all else that is stored under the address, once its licences have moved. Returns
 * how many documents each collection gave. A key claim names only its licence, and so has followed.
 */
export async function moveTraces(
  change: Change,
  scope: Scope,
  { from, to }: Move,
): Promise<number[]> {
  const batchOf = <T>(all: Query<T>): Promise<QueryDocumentSnapshot<T>[]> =>
    loadSnapshots(scope.ofPerson(all, personHashes(from)).limit(BATCH));
  const batches = await Promise.all([
    batchOf(scope.portalSessions),
    batchOf(scope.trials),
    batchOf(scope.outbox),
    batchOf(scope.unfulfilled),
    batchOf(scope.idempotencyRecords),
    batchOf(scope.refusals),
  ]);
  const [sessions, trials, mails, orders, receipts, refusals] = batches;
  const person = personOf(to);

  for (const session of sessions) deleteIfUnchanged(change.tx, session);
  await moveTrials(change, scope, trials, person);
  await Promise.all(mails.map((mail) => moveMail(change, mail)));
  for (const order of orders) update(change, order, { person, email: to });
  for (const receipt of receipts) update(change, receipt, { person });
  for (const refusal of refusals) update(change, refusal, { person });
  return batches.map(({ length }) => length);
}
