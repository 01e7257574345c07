// Each function here parses one kind of cell, or throws a `RowError` that says what is wrong with
// it.
import { normalizeKey } from "../../../core/crypto/license-key";
import { email } from "../../../core/request/fields";
import { BLANK, NO, readsAsWords, YES } from "../../../shared/csv/cell-values";
import type { DateOrder } from "../../../shared/csv/date-order";
import type { SheetRow } from "../../../shared/csv/sheet";
import { parseDate } from "./dates";

const NO_EXPIRY = /^(never|lifetime|perpetual|forever|unlimited|no expiry)$/i;
const NO_LIMIT = /^(0|-1|∞|unlimited|no limit|infinite)$/i;

/** Says whether the day or the month comes first in a date, if that is known. */
export type DateOrderLookup = (date: string) => DateOrder | undefined;

/** A fault in one row. That row is reported, and the rest of the file is still imported. */
export class RowError extends Error {}

/** Quotes the start of a cell for a message. */
export const quoted = (cell: string): string => `"${cell.slice(0, 60).toWellFormed()}"`;

/** Checks a licence key. It refuses one that was masked or rounded, or that anyone could guess. */
export function parseKey(cell: string = ""): string {
  if (normalizeKey(cell) === "") throw new RowError("The licence key is missing.");
  if (cell.length > 1000) throw new RowError("The licence key is longer than 1000 characters.");
  if (/^\d[.,]\d+E\+\d+$/i.test(cell)) {
    throw new RowError(
      "A spreadsheet has rounded the licence key as a number. Format that column as text.",
    );
  }
  if (/^((grand |sub)?totals?|sum):?$/i.test(cell)) {
    throw new RowError("This row is a total, not a licence.");
  }
  if (/^(XXXX-){3}/.test(cell)) throw new RowError("The licence key is masked.");
  if (readsAsWords(cell)) {
    throw new RowError(`${quoted(cell)} reads as words, not as a licence key.`);
  }
  return cell;
}

/** Parses an address, alone or as in `Ann <ann@example.com>`. Null for a blank. */
export function parseEmail(cell: string = ""): string | null {
  if (BLANK.test(cell)) return null;
  const address = email.safeParse(/<(.+)>$/.exec(cell)?.[1] ?? cell).data;
  if (!address) throw new RowError(`The email ${quoted(cell)} is not an email address.`);
  return address;
}

export function parseName({ name, firstName, lastName }: SheetRow["cells"]): string | null {
  const whole = (name || `${firstName ?? ""} ${lastName ?? ""}`)
    .replace(/[\s\p{Cc}]+/gu, " ")
    .trim();
  if (whole.length > 200) throw new RowError("The name is longer than 200 characters.");
  return whole.toWellFormed() || null;
}

/** Parses a date. Null for a blank, or a word such as "never". A message calls it the `what` date. */
export function parseDateCell(
  what: string,
  cell: string = "",
  order: DateOrderLookup,
): number | null {
  if (BLANK.test(cell) || NO_EXPIRY.test(cell)) return null;
  const time = parseDate(cell, order(cell));
  if (time === "ambiguous") {
    throw new RowError(
      `The ${what} date ${quoted(cell)} is ambiguous: the day or the month could be first. Set dateOrder to dmy or mdy.`,
    );
  }
  if (Number.isNaN(time)) {
    throw new RowError(
      `The ${what} date ${quoted(cell)} is not a real date that can be read. Write it as 2027-06-26.`,
    );
  }
  return time;
}

/** Parses an activation limit. Null is unlimited, and undefined is a blank. */
export function parseLimit(cell: string = ""): number | null | undefined {
  const expanded = cell
    .normalize("NFKC")
    .replace(/^\d(\.\d+)?E\+\d+$/i, (text) => String(Number(text)));
  const whole = expanded.replace(/[.,]0{1,2}$/, "");
  if (NO_LIMIT.test(whole)) return null;
  if (BLANK.test(whole)) return undefined;
  const limit = /^(\d+|\d{1,3}([.,'’\s]\d{3})+)$/.test(whole)
    ? Number(whole.replace(/\D/g, ""))
    : NaN;
  if (limit >= 1 && limit <= 1_000_000) return limit;
  throw new RowError(
    `The activation limit ${quoted(cell)} is not a whole number up to 1000000, or "unlimited".`,
  );
}

/** Parses a yes or a no. Undefined for a blank. */
export function parseFlag(what: string, cell: string = ""): boolean | undefined {
  if (YES.test(cell) || NO.test(cell)) return YES.test(cell);
  if (BLANK.test(cell)) return undefined;
  throw new RowError(`The ${what} cell ${quoted(cell)} is neither yes nor no.`);
}

/** Parses a positive whole number. Undefined for a blank. */
export function parseCount(what: string, cell: string = ""): number | undefined {
  if (BLANK.test(cell)) return undefined;
  if (/^0*[1-9]\d{0,5}$/.test(cell)) return Number(cell);
  throw new RowError(`The ${what} ${quoted(cell)} is not a whole number below 1000000.`);
}

/**
 * Parses another system's id. Only an integer is kept, as the compatible APIs that reply with these
 * ids have no other kind.
 */
export function parseExternalId(cell: string = ""): number | null {
  return /^\d{1,15}$/.test(cell) ? Number(cell) : null;
}
