// Brings the stored status of lapsed licences up to date, for the queries that filter by it.
import { Scope } from "../../core/auth/scope";
import { locks } from "../../core/db/locks";
import { loadSnapshots, setIfUnchanged } from "../../core/db/optimistic";
import { SYSTEM } from "../../core/records/audit";
import { splitIntoCommits } from "./commit-size";
import { auditSubject, withQueryFields } from "./store";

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
