import type { Query } from "@google-cloud/firestore";
import type { Scope } from "../../../core/auth/scope";
import type { Change } from "../../../core/db/change";
import { deleteIfUnchanged, loadSnapshots } from "../../../core/db/optimistic";
import { idempotencyRecords } from "../../../core/records/collections";
import { ERASED_IDEMPOTENCY_RECORD } from "../../../core/request/idempotency";

const BATCH = 100;

/**
 * Every collection, besides licences and seats, that holds something of a person's. Its documents
 * carry `person` and, where they concern one, `productId` and `licenseId`.
 */
function collectionsOf(scope: Scope): Query<unknown>[] {
  const {
    outbox,
    trials,
    portalSessions,
    idempotencyRecords: receipts,
    unfulfilled,
    keyClaims,
  } = scope;
  return [
    outbox,
    trials,
    portalSessions,
    receipts,
    unfulfilled,
    keyClaims,
    scope.refusals,
    scope.formerAddresses,
  ];
}

/** A person, by their `personHashes`, or one licence. */
type Owner = { hashes: string[] } | { licenseId: number };

function ownedBy<T>(scope: Scope, all: Query<T>, owner: Owner): Query<T> {
  if ("hashes" in owner) return scope.ofPerson(all, owner.hashes);
  return scope.visible(all).where("licenseId", "==", owner.licenseId);
}

/** Deletes one batch of the owner's documents, and says how many. */
async function eraseBatch({ tx, audit }: Change, scope: Scope, owner: Owner): Promise<number> {
  const found = await Promise.all(
    collectionsOf(scope).map((all) => loadSnapshots(ownedBy(scope, all, owner).limit(BATCH))),
  );
  const traces = found.flat();
  for (const trace of traces) {
    const { ref, updateTime: lastUpdateTime } = trace;
    // Without its receipt, a late retry of the request would store the person all over again.
    if (ref.parent.id === idempotencyRecords().id)
      tx.update(ref.withConverter(null), ERASED_IDEMPOTENCY_RECORD, { lastUpdateTime });
    else deleteIfUnchanged(tx, trace);
  }
  if (traces.length > 0)
    audit("privacy.erased", { productId: scope.productId, details: { records: traces.length } });
  return traces.length;
}

/** By licence too, as a licence's address can have changed since something was stored under it. */
export async function eraseTraces(scope: Scope, owner: Owner): Promise<void> {
  while ((await scope.change((change) => eraseBatch(change, scope, owner))) >= BATCH);
}
