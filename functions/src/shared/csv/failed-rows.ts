// Writes the rows that an import refused as a CSV file, for the seller to fix and import again. The
// dashboard's worker runs this too, so it may need no more of Node than `Buffer`.
import { stringify } from "csv-stringify/sync";
import { escapeInnerFormulas } from "./cell-values";
import { decode } from "./decode";
import type { LayoutChoices } from "./layout";
import type { ImportResults } from "./report";
import { readTable } from "./sheet";

const ERROR_TITLE = "Import error";
/** Matches a number that a spreadsheet would round, or strip of its zeros. */
const FRAGILE_NUMBER = /^(0\d+|\d{12,}|\d+e\d+)$/i;

/** Makes a spreadsheet keep a cell as text. An import takes the leading apostrophe off again. */
function asText(cell: string): string {
  return FRAGILE_NUMBER.test(cell) ? `'${cell}` : escapeInnerFormulas(cell);
}

/** Writes the rows that failed, as the file has them, each after its error. */
export function failedRowsCsv(
  bytes: Buffer,
  options: LayoutChoices & { encoding?: string },
  errors: ImportResults["errors"],
): string {
  const { titles, lines } = readTable(decode(bytes, options.encoding), options);
  const messages = new Map(errors.map(({ row, message }) => [row, message]));
  // The file may itself be a list of failed rows, whose old errors are dropped.
  const withoutErrorColumn = (cells: string[]): string[] =>
    cells.slice(titles[0] === ERROR_TITLE ? 1 : 0);
  const records = lines
    .filter(({ row }) => messages.has(row))
    .map(({ row, cells }) => [`Row ${row}: ${messages.get(row)}`, ...withoutErrorColumn(cells)]);
  return stringify(
    [[ERROR_TITLE, ...withoutErrorColumn(titles)], ...records].map((cells) => cells.map(asText)),
    {
      bom: true,
      record_delimiter: "windows",
      escape_formulas: true,
      quoted: true,
    },
  );
}
