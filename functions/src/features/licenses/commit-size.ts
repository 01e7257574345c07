// Estimates how many licences fit in one commit, for bulk changes. Firestore takes 10 MiB, and
// counts each index entry that changes, of which a licence has hundreds. It assumes the longest
// `creatorId`.
import type { License } from "../../core/records/license";
import { customerTermsOf, type NameAndEmail } from "./search/terms";

const MAX_COMMIT_BYTES = 8 * 1024 * 1024;
/** The size of an index entry, without its value. */
const ENTRY_BYTES = 450;
/** A new licence adds a term to four indexes. A change of status moves it within two. */
const ENTRIES_PER_TERM = 4;
/** An allowance for a licence's other fields, its key's search terms and its audit row. */
const LICENSE_BYTES = 120 * ENTRY_BYTES;
const SEAT_BYTES = 24 * ENTRY_BYTES;

type SizedLicense = NameAndEmail & Partial<Pick<License, "notes" | "metadata">>;

function estimateBytes({ notes, metadata, ...customer }: SizedLicense, seats: number): number {
  const terms = customerTermsOf(customer).map((term) => ENTRY_BYTES + Buffer.byteLength(term));
  const termBytes = terms.reduce((total, bytes) => total + bytes, 0);
  const textBytes = Buffer.byteLength(JSON.stringify([notes, metadata]));
  return LICENSE_BYTES + textBytes + termBytes * ENTRIES_PER_TERM + seats * SEAT_BYTES;
}

/** Splits licences, in order, into groups that can each be written in one commit. */
export function splitIntoCommits<T extends SizedLicense>(
  licenses: T[],
  seatCountOf: (license: T) => number = () => 0,
): T[][] {
  const batches: T[][] = [];
  let room = 0;
  for (const license of licenses) {
    const bytes = estimateBytes(license, seatCountOf(license));
    if (bytes > room) {
      batches.push([]);
      room = MAX_COMMIT_BYTES;
    }
    batches.at(-1)?.push(license);
    room -= bytes;
  }
  return batches;
}
