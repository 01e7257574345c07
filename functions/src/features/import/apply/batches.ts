import type { Scope } from "../../../core/auth/scope";
import { hashKey } from "../../../core/crypto/license-key";
import { isPerson } from "../../../core/crypto/person";
import { keyedHash, randomId } from "../../../core/crypto/secrets";
import type { Change } from "../../../core/db/change";
import { locks } from "../../../core/db/locks";
import { loadEach } from "../../../core/db/reads";
import { licenseIds } from "../../../core/records/collections";
import type { License } from "../../../core/records/license";
import { ApiError } from "../../../shared/errors";
import { splitIntoCommits } from "../../licenses/commit-size";
import { type Entry, type Outcome, refused } from "../parsed-license";
import { repairing } from "./repair";
import { type Batch, inserting, type Step } from "./steps";

/** A link's purchase, account and audit row weigh about as much as this many seats. */
const LINK_WEIGHT = 5;

interface Mode {
  dryRun: boolean;
  repair: boolean;
}

/** Follows from the key, so a second import knows the licence even after its key has been rotated. */
function importedId(scope: Scope, key: string): number {
  return (
    parseInt(keyedHash("import-id", `${scope.creatorId} ${hashKey(key)}`).slice(0, 12), 16) || 1
  );
}

function isAnothers({ person }: License, { emails }: Entry): boolean {
  return person !== null && emails.length > 0 && !emails.some((email) => isPerson(email, person));
}

/** `holder` has the row's key now. `home` is whose the id that follows from that key is. */
async function stepFor(
  batch: Batch,
  entry: Entry,
  holder: License | undefined,
  home: { creatorId: string } | undefined,
  repair: boolean,
): Promise<Step> {
  const { change, scope, product } = batch;
  const { row } = entry;
  const id = importedId(scope, entry.key);
  if (!holder && home?.creatorId !== scope.creatorId) {
    if (entry.isStock) return { outcome: { row, result: "leftOut" } };
    return inserting(batch, entry, home ? randomId() : id);
  }

  if (repair) {
    const license = holder ?? (await scope.tryLoadLicense({ licenseId: id }, change.tx));
    const isImported = license?.source === "import" && license.productId === product.id;
    if (isImported && !license.erased) return repairing(batch, license, entry);
  }
  const isTaken = holder && (holder.productId !== product.id || isAnothers(holder, entry));
  return {
    outcome: isTaken
      ? refused(row, "This licence key is in use for another product or customer.")
      : { row, result: "skipped" },
  };
}

/** A subscription that cannot be linked is its row's error, and not the whole file's. */
function refusal({ row }: Entry, error: unknown): Step {
  if (error instanceof ApiError && error.code === "subscription_conflict")
    return { outcome: refused(row, error.message) };
  if (error instanceof ApiError && error.code === "forbidden")
    return {
      outcome: refused(
        row,
        "An API key that is limited to one product cannot link this subscription.",
      ),
    };
  throw error;
}

function storeBatch(
  scope: Scope,
  productId: number,
  entries: Entry[],
  { dryRun, repair, graceDays }: Mode & { graceDays: number },
): Promise<Outcome[]> {
  const keyDocs = entries.map(({ key }) => scope.licenses.doc(hashKey(key)));
  const idDocs = entries.map(({ key }) => licenseIds().doc(String(importedId(scope, key))));
  const store = async (change: Change): Promise<Outcome[]> => {
    const batch = {
      change,
      scope,
      graceDays,
      product: await scope.loadProduct(productId, change.tx),
    };
    const [holders, homes] = await Promise.all([
      loadEach(keyDocs, change.tx),
      loadEach(idDocs, change.tx),
    ]);
    const steps = await Promise.all(
      entries.map((entry, at) =>
        stepFor(batch, entry, holders[at], homes[at], repair).catch((error: unknown) =>
          refusal(entry, error),
        ),
      ),
    );
    if (!dryRun) for (const step of steps) step.write?.();
    return steps.map(({ outcome }) => outcome);
  };
  return scope.change(store, { lock: dryRun ? undefined : locks.import(productId) });
}

/** Commits whole licences in batches, so an interrupted import can simply be run again. */
export async function storeEntries(
  scope: Scope,
  productId: number,
  entries: Entry[],
  mode: Mode,
): Promise<Outcome[]> {
  const outcomes: Outcome[] = [];
  // Two rows in one batch would each find their subscription free.
  const linkedBy = new Map<string, number>();
  const storable = entries.filter(({ row, subscriptionId }) => {
    if (!subscriptionId) return true;
    const first = linkedBy.get(subscriptionId);
    if (first === undefined) linkedBy.set(subscriptionId, row);
    else outcomes.push(refused(row, `Row ${first} has the same subscription, with another key.`));
    return first === undefined;
  });

  const graceDays = linkedBy.size > 0 ? (await scope.loadSettings()).graceDays : 0;
  const weight = ({ places, subscriptionId }: Entry): number =>
    places.length + (subscriptionId ? LINK_WEIGHT : 0);
  for (const batch of splitIntoCommits(storable, weight))
    outcomes.push(...(await storeBatch(scope, productId, batch, { ...mode, graceDays })));
  return outcomes;
}
