import { FieldPath } from "@google-cloud/firestore";
import { collectionGroup, db } from "../../../core/db/client";
import { loadAll } from "../../../core/db/reads";
import { licenseRecord } from "../../../core/records/license";

const MAX_SELLERS = 5;

/** Whom a person has licences from. Only that person's own mailbox may learn the answer. */
export async function sellersOf(hashes: string[]): Promise<string[]> {
  let held = collectionGroup("licenses", licenseRecord)
    .where("person", "in", hashes)
    .orderBy(FieldPath.documentId())
    .limit(1);
  const sellers: string[] = [];
  while (sellers.length < MAX_SELLERS) {
    const [license] = await loadAll(held);
    if (!license) break;
    sellers.push(license.creatorId);
    // A tilde sorts after every key's hash, so this skips the rest of that seller's licences.
    held = held.startAfter(db().doc(`creators/${license.creatorId}/licenses/~`));
  }
  return sellers;
}
