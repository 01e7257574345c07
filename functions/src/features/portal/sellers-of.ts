import { everyCreators, readAll } from "../../core/firestore";
import { licenseRecord } from "../../core/records/license";

const MAX_LICENSES = 100;
const MAX_SELLERS = 5;

/** Whom a person has licences from. Only that person's own mailbox may learn the answer. */
export async function sellersOf(hashes: string[]): Promise<string[]> {
  const held = everyCreators("licenses", licenseRecord).where("person", "in", hashes);
  const licenses = await readAll(held.limit(MAX_LICENSES));
  return [...new Set(licenses.map(({ creatorId }) => creatorId))].slice(0, MAX_SELLERS);
}
