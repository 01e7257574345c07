import type { CollectionReference } from "@google-cloud/firestore";
import { z } from "zod";
import { Scope } from "../../core/auth/scope";
import type { Change } from "../../core/change";
import { collection } from "../../core/firestore";
import { labelOf } from "../../core/key-safe";
import { SYSTEM } from "../../core/records/audit-event";
import type { KeySafe } from "../../core/records/product";
import { SECOND } from "../../core/time";
import { transact } from "../../core/transaction";
import { readSnapshots } from "../../core/unlocked";

const BATCH = 100;
/** How long the request that switched the setting off goes on. Maintenance does the rest. */
const REQUEST_TIME = 5 * SECOND;

/** Says that licences may still hold copies that a discarded safe sealed. */
const keySweepRecord = z.object({ creatorId: z.string(), safeId: z.number() });
type KeySweep = z.infer<typeof keySweepRecord>;

export const keySweeps = (): CollectionReference<KeySweep> =>
  collection("keySweeps", keySweepRecord);

/** Deletes one batch of those copies, and says whether that was the last. */
export function sweepKeys({ creatorId, safeId }: KeySweep): Promise<boolean> {
  const label = labelOf(safeId);
  const holding = new Scope(creatorId, SYSTEM).licenses
    .where("sealedKey", ">=", label)
    .where("sealedKey", "<", `${label}~`);
  return transact(async (tx) => {
    const licenses = await readSnapshots(holding.limit(BATCH));
    for (const { ref, updateTime } of licenses)
      tx.update(ref, { sealedKey: null }, { lastUpdateTime: updateTime });
    if (licenses.length < BATCH) tx.delete(keySweeps().doc(String(safeId)));
    return licenses.length < BATCH;
  });
}

/** For the change that drops `safe` from its product, which already makes the copies unreadable. */
export function discardKeys(change: Change, { creatorId }: Scope, safe: KeySafe): void {
  const sweep = { creatorId, safeId: safe.id };
  change.tx.set(keySweeps().doc(String(safe.id)), sweep);
  change.afterCommit(async () => {
    const deadline = performance.now() + REQUEST_TIME;
    while (performance.now() < deadline && !(await sweepKeys(sweep)));
  });
}
