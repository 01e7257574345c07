/** A journal is a header line, then one line per commit: a CRC-32, a space, and JSON. */
import { crc32 } from "node:zlib";
import type { Document } from "./protocol";

/** A document as a commit left it, or the name of one that the commit deleted. */
export type JournalEntry = Document | string;

export const HEADER = "keyward-journal 1\n";
const CHECKSUM_LENGTH = 8;

export function encodeRecord(changes: JournalEntry[]): string {
  const json = JSON.stringify(changes, keepSpecialNumbers);
  return `${checksum(json)} ${json}\n`;
}

/** The documents that exist after the last whole record. */
export function replay(file: string, content: Buffer): Document[] {
  if (content.length > 0 && content.toString("utf8", 0, HEADER.length) !== HEADER) {
    throw new Error(`${file} is not a journal that this version can read. It was left untouched.`);
  }
  const documents = new Map<string, Document>();
  for (let start = HEADER.length, line = 2; ; line++) {
    const end = content.indexOf("\n", start);
    // A record with no newline was cut short by a crash, and so was never acknowledged.
    if (end === -1) return [...documents.values()];

    const json = content.subarray(start + CHECKSUM_LENGTH + 1, end);
    if (content.toString("utf8", start, start + CHECKSUM_LENGTH + 1) !== `${checksum(json)} `) {
      throw new Error(
        `${file} is damaged at line ${line}, and was left untouched. ` +
          "Restore a backup, or delete that line to give up the commit in it.",
      );
    }
    for (const change of JSON.parse(json.toString(), revive) as JournalEntry[]) {
      if (typeof change === "string") documents.delete(change);
      else documents.set(change.name ?? "", change);
    }
    start = end + 1;
  }
}

function checksum(json: string | Buffer): string {
  return crc32(json).toString(16).padStart(CHECKSUM_LENGTH, "0");
}

/** Writes doubles as text, because JSON has no NaN, Infinity or -0. */
function keepSpecialNumbers(key: string, value: unknown): unknown {
  if (key !== "doubleValue" || typeof value !== "number") return value;
  return Object.is(value, -0) ? "-0" : String(value);
}

function revive(key: string, value: unknown): unknown {
  if (key === "doubleValue" && typeof value === "string") return Number(value);
  const bytes = key === "bytesValue" && (value as { data?: number[] }).data;
  return bytes ? Buffer.from(bytes) : value;
}
