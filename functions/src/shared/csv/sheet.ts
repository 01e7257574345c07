// Reads a CSV file's text into rows. It finds the delimiter and the header by itself, as exports
// often have a title or a summary above the header.
import { CsvError, type Options, parse } from "csv-parse/sync";
import type { Column } from "./columns";
import { badFile } from "./decode";
import { detectLayout, headerScore, type Layout, type LayoutChoices } from "./layout";

export const MAX_ROWS = 50_000;
const HEADER_SEARCH_ROWS = 50;
const DELIMITERS = [",", ";", "\t", "|"];
/** The columns in which `1.0` is not a way of writing 1. */
const TEXT_COLUMNS: Column[] = [
  "key",
  "name",
  "machines",
  "product",
  "variant",
  "expires",
  "created",
];
const LENIENT: Options = {
  relax_column_count: true,
  relax_quotes: true,
  record_delimiter: ["\r\n", "\n", "\r"],
};

/** A machine with more than a fingerprint, from an import that reads another system's API. */
export interface NamedMachine {
  fingerprint: string;
  hostname?: string;
  /** A date, written as in a cell. */
  activatedAt?: string;
}

export interface SheetRow {
  /** The row's number, as a spreadsheet shows it. */
  row: number;
  /** The cells that have something in them. */
  cells: Partial<Record<Column, string>>;
  /** Whether it has more cells than the header, in which case they cannot be trusted to line up. */
  isOverfull: boolean;
  machines?: NamedMachine[];
}

interface Header {
  options: Options;
  index: number;
  score: number;
}

/** Trims a cell, and removes what spreadsheets and exports put around a value to keep it text. */
function cleanCell(cell: string): string {
  return cell
    .replace(/[\u200b\ufeff]/g, "")
    .trim()
    .replace(/^="(.*)"$|^'(?=[=+\-@\d])/s, "$1")
    .normalize("NFC");
}

/**
 * Turns `1.0`, as data tools write it, into `1`. In a key, a name or a date it may be meant, and
 * stays.
 */
function dropZeroDecimal(column: Column, cell: string = ""): string {
  return TEXT_COLUMNS.includes(column) ? cell : cell.replace(/^(\d+)[.,]0$/, "$1");
}

function tryParse(text: Buffer, options: Options): string[][] {
  try {
    return parse(text, options);
  } catch {
    return [];
  }
}

/**
 * Finds the header and the delimiter: the row that has a key column and the most other known
 * titles.
 */
function findHeader(text: Buffer, choices: LayoutChoices): Header {
  const candidates = DELIMITERS.flatMap((delimiter) => {
    const options = { ...LENIENT, delimiter, ltrim: delimiter !== "\t" };
    const top = tryParse(text, {
      ...options,
      to: HEADER_SEARCH_ROWS,
      skip_records_with_error: true,
    });
    return top.map((titles, index) => ({
      options,
      index,
      score: headerScore(titles.map(cleanCell), choices),
    }));
  });
  const [best] = candidates.filter(({ score }) => score > 0).sort((a, b) => b.score - a.score);
  if (!best) {
    throw badFile(
      "No header row with a licence key column was found. Title that column license_key, or name it in `columns`.",
    );
  }
  return best;
}

function parseRecords(text: Buffer, options: Options): string[][] {
  try {
    return parse(text, options);
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
    throw badFile(`Row ${Number(error.records) + 1} has a quotation mark that is never closed.`);
  }
}

/** Reads the header, and the rows under it that have anything in them. */
export function readTable(
  file: string,
  choices: LayoutChoices = {},
): { titles: string[]; lines: { row: number; cells: string[] }[] } {
  const text = Buffer.from(file.replace(/^\ufeff/, ""));
  const { options, index } = findHeader(text, choices);
  const all = parseRecords(text, options).map((cells) => cells.map(cleanCell));
  const titles = all[index] ?? [];
  const header = titles.join();
  // Exports that were joined together repeat their header.
  const lines = all.flatMap((cells, position) =>
    position <= index || !cells.some(Boolean) || cells.join() === header
      ? []
      : [{ row: position + 1, cells }],
  );
  return { titles, lines };
}

/** Reads a file's rows under Keyward's names for their cells, and says how those were chosen. */
export function readSheet(
  file: string,
  choices: LayoutChoices = {},
): { rows: SheetRow[]; layout: Layout } {
  const { titles, lines } = readTable(file, choices);
  const body = lines.map(({ cells }) => cells);
  const { layout, positions, isFooter } = detectLayout(titles, body, choices);
  const rows = lines
    .filter(({ cells }) => !isFooter(cells))
    .map(({ row, cells }): SheetRow => {
      const known = [...positions].map(
        ([column, position]) => [column, dropZeroDecimal(column, cells[position])] as const,
      );
      return {
        row,
        cells: Object.fromEntries(known.filter(([, cell]) => cell !== "")),
        isOverfull: cells.slice(titles.length).some(Boolean),
      };
    });
  if (rows.length > MAX_ROWS) throw badFile(`The file has more than ${MAX_ROWS} rows. Split it.`);
  return { rows, layout };
}
