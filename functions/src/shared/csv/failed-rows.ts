// The dashboard runs this too, so it may need no more of Node than `Buffer`.
import { stringify } from "csv-stringify/sync";
import { decode } from "./decode";
import type { LayoutChoices } from "./layout";
import type { Tally } from "./report";
import { readTable } from "./sheet";

const TITLE = "Import error";
/** What a spreadsheet would round, or strip of its zeros. */
const FRAGILE_NUMBER = /^(0\d+|\d{12,}|\d+e\d+)$/i;

/** The library guards a cell's start. Many spreadsheets also start a cell at each semicolon. */
const INNER_FORMULA = /;(?=[\s"]*[=+\-@＝＋－＠])/g;

/** An import takes a leading apostrophe off again. */
function asText(cell: string): string {
  return FRAGILE_NUMBER.test(cell) ? `'${cell}` : cell.replace(INNER_FORMULA, ";'");
}

/** The rows that failed, as the file has them, each after its error. */
export function failedRowsCsv(
  bytes: Buffer,
  reading: LayoutChoices & { encoding?: string },
  errors: Tally["errors"],
): string {
  const { titles, lines } = readTable(decode(bytes, reading.encoding), reading);
  const messages = new Map(errors.map(({ row, message }) => [row, message]));
  // The file may itself be one of these.
  const own = (cells: string[]): string[] => cells.slice(titles[0] === TITLE ? 1 : 0);
  const records = lines
    .filter(({ row }) => messages.has(row))
    .map(({ row, cells }) => [`Row ${row}: ${messages.get(row)}`, ...own(cells)]);
  return stringify(
    [[TITLE, ...own(titles)], ...records].map((cells) => cells.map(asText)),
    {
      bom: true,
      record_delimiter: "windows",
      escape_formulas: true,
      quoted: true,
    },
  );
}
