import type { License } from "../../core/records/license";
import { customerTermsOf, type NameAndEmail } from "./search/terms";

// Firestore takes 10 MiB in one commit, and counts each index entry that changes. A licence has
// hundreds, so bulk changes go by an estimate of that. It assumes the longest `creatorId`.

const BUDGET = 8 * 1024 * 1024;
/** An index entry, less its value. */
const ENTRY_BYTES = 450;
/** A new licence adds a term to four indexes. A change of status moves it within two. */
const ENTRIES_PER_TERM = 4;
/** The other fields, the key's terms and the audit row. */
const LICENSE_BYTES = 120 * ENTRY_BYTES;
const SEAT_BYTES = 24 * ENTRY_BYTES;

type Weighed = NameAndEmail & Partial<Pick<License, "notes" | "metadata">>;

function bytesOf({ notes, metadata, ...holder }: Weighed, seats: number): number {
  const terms = customerTermsOf(holder).map((term) => ENTRY_BYTES + Buffer.byteLength(term));
  const termBytes = terms.reduce((total, bytes) => total + bytes, 0);
  const textBytes = Buffer.byteLength(JSON.stringify([notes, metadata]));
  return LICENSE_BYTES + textBytes + termBytes * ENTRIES_PER_TERM + seats * SEAT_BYTES;
}

/** Splits licences, in order, into groups that can each be written in one commit. */
export function splitIntoCommits<T extends Weighed>(
  licenses: T[],
  seatsOf: (license: T) => number = () => 0,
): T[][] {
  const batches: T[][] = [];
  let room = 0;
  for (const license of licenses) {
    const bytes = bytesOf(license, seatsOf(license));
    if (bytes > room) {
      batches.push([]);
      room = BUDGET;
    }
    batches.at(-1)?.push(license);
    room -= bytes;
  }
  return batches;
}
