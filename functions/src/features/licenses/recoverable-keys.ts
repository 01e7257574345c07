import type { CollectionReference } from "@google-cloud/firestore";
import { z } from "zod";
import { Scope } from "../../core/auth/scope";
import { dataKeyLabel, isKeyRecoverable, sealKey } from "../../core/crypto/data-key";
import { formatGeneratedKey } from "../../core/crypto/license-key";
import { type Admission, bestEffort } from "../../core/db/best-effort";
import type { Change } from "../../core/db/change";
import { collection } from "../../core/db/client";
import { loadSnapshot, loadSnapshots } from "../../core/db/optimistic";
import { transact } from "../../core/db/transaction";
import { SYSTEM } from "../../core/records/audit";
import type { License } from "../../core/records/license";
import type { DataKey, Product } from "../../core/records/product";
import { timeouts } from "../../core/timeouts";

// A key that is older than its product's `recoverableKeys` is known only when its holder sends it.

interface Holder {
  scope: Scope;
  product: Product;
  license: License;
  /** The key as this request spelled it, if the request came with one. */
  sentKey?: string;
}

const INVISIBLE = /[\p{Cc}\p{Default_Ignorable_Code_Point}]/gu;
const WRAPPING = /[\s"'`<>\p{Pi}\p{Pf}]/u;

/** Another system's spelling is not known, so only what pasting adds is taken off. */
function tidied(sent: string): string {
  const characters = [
    ...sent
      .normalize("NFKC")
      .replace(INVISIBLE, "")
      .replace(/\p{Pd}/gu, "-"),
  ];
  const isOwn = (character: string): boolean => !WRAPPING.test(character);
  return characters
    .slice(characters.findIndex(isOwn), characters.findLastIndex(isOwn) + 1)
    .join("");
}

function asIssued({ source, formerKeyHashes }: License, sent: string): string {
  return source === "import" && formerKeyHashes.length === 0
    ? tidied(sent)
    : formatGeneratedKey(sent);
}

function isWanted(product: Product, license: License): boolean {
  return product.keySafe !== null && !license.erased && !isKeyRecoverable(product, license);
}

/** Takes no lock. A rotation, an erasure or a rival changes the licence, and so fails the write. */
async function store({ scope, product, license }: Holder, sent: string): Promise<void> {
  const snapshot = await loadSnapshot(scope.licenses.doc(license.keyHash));
  const current = snapshot.data();
  if (current?.id !== license.id || !isWanted(product, current)) return;
  const { ref, updateTime } = snapshot;
  const sealedKey = sealKey(product, asIssued(current, sent));
  await ref.update({ sealedKey }, { lastUpdateTime: updateTime });

  // A switch-off after this read will find the copy. One before it may have swept already.
  const safe = (await loadSnapshot(scope.productDoc(product.id))).data()?.keySafe;
  if (safe && safe.id === product.keySafe?.id) return;
  await transact(async (tx) => {
    const stored = await loadSnapshot(ref);
    if (stored.data()?.sealedKey === sealedKey)
      tx.update(ref, { sealedKey: null }, { lastUpdateTime: stored.updateTime });
  });
}

/** Stores a sealed copy of the key that a request sent, if the product keeps keys and has none of this one. */
export async function storeRecoverableKey(holder: Holder, request: Admission): Promise<void> {
  const { sentKey, product, license } = holder;
  if (sentKey === undefined || !isWanted(product, license)) return;
  await bestEffort(request, "recoverable key", () => store(holder, sentKey));
}

const BATCH = 100;

/** Says that licences may still hold copies that a discarded safe sealed. */
const keySweepRecord = z.object({ creatorId: z.string(), safeId: z.number() });
type KeySweep = z.infer<typeof keySweepRecord>;

export const keySweeps = (): CollectionReference<KeySweep> =>
  collection("keySweeps", keySweepRecord);

/** Deletes one batch of those copies, and says whether that was the last. */
export function sweepKeys({ creatorId, safeId }: KeySweep): Promise<boolean> {
  const label = dataKeyLabel(safeId);
  const holding = new Scope(creatorId, SYSTEM).licenses
    .where("sealedKey", ">=", label)
    .where("sealedKey", "<", `${label}~`);
  return transact(async (tx) => {
    const licenses = await loadSnapshots(holding.limit(BATCH));
    for (const { ref, updateTime } of licenses)
      tx.update(ref, { sealedKey: null }, { lastUpdateTime: updateTime });
    if (licenses.length < BATCH) tx.delete(keySweeps().doc(String(safeId)));
    return licenses.length < BATCH;
  });
}

/** For the change that drops `safe` from its product, which already makes the copies unreadable. */
export function discardRecoverableKeys(change: Change, { creatorId }: Scope, safe: DataKey): void {
  const sweep = { creatorId, safeId: safe.id };
  change.tx.set(keySweeps().doc(String(safe.id)), sweep);
  change.afterCommit(async () => {
    const deadline = performance.now() + timeouts.keySweep;
    while (performance.now() < deadline && !(await sweepKeys(sweep)));
  });
}
