import { CsvError, type Options, parse } from "csv-parse/sync";
import type { Column } from "./columns";
import { badFile } from "./decode";
import { headerScore, type Layout, layOut, type LayoutChoices } from "./layout";

export const MAX_ROWS = 50_000;
const HEADER_SEARCH_ROWS = 50;
const DELIMITERS = [",", ";", "\t", "|"];
const TEXTS: Column[] = ["key", "name", "machines", "product", "variant", "expires", "created"];
const LENIENT: Options = {
  relax_column_count: true,
  relax_quotes: true,
  record_delimiter: ["\r\n", "\n", "\r"],
};

/** A machine of which more is known than a cell can say. */
export interface NamedMachine {
  fingerprint: string;
  hostname?: string;
  /** A date, written as in a cell. */
  activatedAt?: string;
}

export interface SheetRow {
  /** As a spreadsheet numbers it. */
  row: number;
  /** Those that have something in them. */
  cells: Partial<Record<Column, string>>;
  /** It has more cells than the header, so they cannot be trusted to line up. */
  isOverfull: boolean;
  machines?: NamedMachine[];
}

interface Header {
  options: Options;
  index: number;
  score: number;
}

/** Takes off what spreadsheets and exports put around a value to keep it text. */
function tidy(cell: string): string {
  return cell
    .replace(/[\u200b\ufeff]/g, "")
    .trim()
    .replace(/^="(.*)"$|^'(?=[=+\-@\d])/s, "$1")
    .normalize("NFC");
}

/** Data tools write 1 as 1.0. In a key, a name or a date, that may be just what was meant. */
function whole(column: Column, cell: string = ""): string {
  return TEXTS.includes(column) ? cell : cell.replace(/^(\d+)[.,]0$/, "$1");
}

function tryParse(text: Buffer, options: Options): string[][] {
  try {
    return parse(text, options);
  } catch {
    return [];
  }
}

/** The header is the row, under any delimiter, that has a key column and the most others we know. */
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
      score: headerScore(titles.map(tidy), choices),
    }));
  });
  const [best] = candidates.filter(({ score }) => score > 0).sort((a, b) => b.score - a.score);
  if (!best)
    throw badFile(
      "No header row with a licence key column was found. Title that column license_key, or name it in `columns`.",
    );
  return best;
}

function records(text: Buffer, options: Options): string[][] {
  try {
    return parse(text, options);
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
    throw badFile(`Row ${Number(error.records) + 1} has a quotation mark that is never closed.`);
  }
}

/** The header, and the rows under it that have anything in them. */
export function readTable(
  file: string,
  choices: LayoutChoices = {},
): { titles: string[]; lines: { row: number; cells: string[] }[] } {
  const text = Buffer.from(file.replace(/^\ufeff/, ""));
  const { options, index } = findHeader(text, choices);
  const all = records(text, options).map((cells) => cells.map(tidy));
  const titles = all[index] ?? [];
  const header = titles.join();
  // Exports that were joined together repeat their header.
  const lines = all.flatMap((cells, at) =>
    at <= index || !cells.some(Boolean) || cells.join() === header ? [] : [{ row: at + 1, cells }],
  );
  return { titles, lines };
}

/** A file's rows under Keyward's names for their cells, and how those were chosen. */
export function readSheet(
  file: string,
  choices: LayoutChoices = {},
): { rows: SheetRow[]; layout: Layout } {
  const { titles, lines } = readTable(file, choices);
  const body = lines.map(({ cells }) => cells);
  const { layout, positions, isFooter } = layOut(titles, body, choices);
  const rows = lines
    .filter(({ cells }) => !isFooter(cells))
    .map(({ row, cells }): SheetRow => {
      const known = [...positions].map(
        ([column, at]) => [column, whole(column, cells[at])] as const,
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
