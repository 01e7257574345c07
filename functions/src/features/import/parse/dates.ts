// Parses dates as people, spreadsheets and other licence servers write them.
import { parseTime } from "../../../core/request/fields";
import {
  type DateOrder,
  orderShownBy,
  splitClock,
  twoDigits,
  YEAR_LAST,
} from "../../../shared/csv/date-order";
import { DAY, isoDate, SECOND } from "../../../shared/time";

const MONTHS =
  "january february march april may june july august september october november december".split(
    " ",
  );
const YEAR_FIRST = /^(\d{4})(?:[-/.] ?(\d{1,2})[-/.] ?(\d{1,2})\.?|(\d\d)(\d\d))$/;
const DAY_THEN_NAME =
  /^(?<day>\d{1,2})(?:st|nd|rd|th|\.)?[- /]?(?<name>[a-z]{3,9})\.?,?[- /]?(?<year>\d{4}|\d\d)$/i;
const NAME_THEN_DAY =
  /^(?<name>[a-z]{3,9})\.?[- ](?<day>\d{1,2})(?:st|nd|rd|th)?,?[- ](?<year>\d{4}|\d\d)$/i;
/** The day from which spreadsheets count. */
const SPREADSHEET_EPOCH = Date.UTC(1899, 11, 30);

/** Writes a day as YYYY-MM-DD. A two-digit year is in this century. */
function dayOf(year = "", month: string | number = "", day = ""): string {
  return `${year.length === 2 ? `20${year}` : year}-${twoDigits(month)}-${twoDigits(day)}`;
}

/**
 * Rewrites a date as YYYY-MM-DD. Gives "" if it is no date, and "ambiguous" if either the day or
 * the month could be first.
 */
function isoDay(date: string, order: DateOrder | undefined): string {
  const yearFirst = YEAR_FIRST.exec(date);
  if (yearFirst) {
    return dayOf(yearFirst[1], yearFirst[2] ?? yearFirst[4], yearFirst[3] ?? yearFirst[5]);
  }

  const named = (DAY_THEN_NAME.exec(date) ?? NAME_THEN_DAY.exec(date))?.groups;
  if (named) {
    const month = MONTHS.findIndex((name) => name.startsWith(String(named.name).toLowerCase())) + 1;
    return dayOf(named.year, month, named.day);
  }

  const [, first, separator, second, year] = YEAR_LAST.exec(date) ?? [];
  if (!year) return "";
  // Dots are used only where the day comes first.
  const knownOrder =
    order ??
    orderShownBy(date) ??
    (separator === "." || Number(first) === Number(second) ? "dmy" : undefined);
  if (!knownOrder) return "ambiguous";
  return knownOrder === "dmy" ? dayOf(year, second, first) : dayOf(year, first, second);
}

/**
 * Parses a date, a Unix time in seconds or milliseconds, or a spreadsheet's count of days. A date
 * with no time lasts through its day. Gives NaN if the text is unreadable.
 */
export function parseDate(text: string, order: DateOrder | undefined): number | "ambiguous" {
  if (/^\d{9,10}$/.test(text)) return Number(text) * SECOND;
  if (/^\d{12,13}$/.test(text)) return Number(text);
  if (/^\d{5}([.,]\d+)?$/.test(text)) {
    const days = Number(text.replace(",", "."));
    const time = SPREADSHEET_EPOCH + Math.round((days * DAY) / SECOND) * SECOND;
    return parseTime(Number.isInteger(days) ? isoDate(time) : new Date(time).toISOString());
  }
  const { date, clock } = splitClock(text);
  const day = isoDay(date, order);
  return day === "ambiguous" ? day : parseTime(day + clock);
}
