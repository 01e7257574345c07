// Cuts a file into parts that are each imported without the rest. It runs where the file is, which
// may be a browser, so neither it nor what it imports may need more of Node than `Buffer`.
import type { Titles } from "./columns";
import { type DateOrders, ordersIn } from "./date-order";
import { decode } from "./decode";
import type { Layout, LayoutChoices } from "./layout";
import { readSheet, type SheetRow } from "./sheet";
import type { SourceName } from "./sources";

/** Little enough to be answered well within Hosting's minute, and to hold up no other request. */
const PART = { rows: 1000, characters: 500_000 };

/** Some of a file's rows, with all that they need to know of the others. */
export interface FilePart {
  /** If a key is here, so are all of its rows, in the file's order. */
  rows: SheetRow[];
  dateOrders: DateOrders;
  hasSeveralProducts: boolean;
  /** Whose spellings and blanks these are. The request's own `source` comes first. */
  source?: SourceName;
  /** The columns that the file has. Left out, it has them all, and so a missing cell is a blank. */
  columns?: Titles;
}

export interface SplitFile extends Layout {
  parts: FilePart[];
}

/** Rows with one id are of one product, whatever it was called when each was sold. */
function coversSeveralProducts(rows: SheetRow[]): boolean {
  const names = rows.flatMap(
    ({ cells }) => (cells.product ?? cells.productId)?.toLowerCase() ?? [],
  );
  const ids = rows.flatMap(({ cells }) => cells.productId ?? []);
  return new Set(names).size > 1 && new Set(ids).size !== 1;
}

/** A file's rows as one part. */
export function singlePartOf(
  rows: SheetRow[],
  { source, columns }: Pick<FilePart, "source" | "columns"> = {},
): FilePart {
  return {
    rows,
    dateOrders: ordersIn(rows.flatMap(({ cells }) => [cells.expires ?? "", cells.created ?? ""])),
    hasSeveralProducts: coversSeveralProducts(rows),
    source,
    columns,
  };
}

/** Keeps less of a key than `normalizeKey` does, so that two spellings of one are never parted. */
function likenessOf(key = ""): string {
  return key
    .normalize("NFKC")
    .toUpperCase()
    .replace(/[^\p{Lu}\p{Lo}\p{N}]|\p{Default_Ignorable_Code_Point}/gu, "");
}

function groupByKey(rows: SheetRow[]): Iterable<SheetRow[]> {
  const groups = new Map<string | number, SheetRow[]>();
  for (const row of rows) {
    const name = row.cells.key ? likenessOf(row.cells.key) : row.row;
    const group = groups.get(name) ?? [];
    group.push(row);
    groups.set(name, group);
  }
  return groups.values();
}

/** A part passes `most` only where the rows of one key do. */
export function splitIntoParts(whole: FilePart, most: typeof PART = PART): FilePart[] {
  const parts: FilePart[] = [];
  let characters = 0;
  for (const group of groupByKey(whole.rows)) {
    const size = JSON.stringify(group).length;
    const last = parts.at(-1);
    if (
      last &&
      last.rows.length + group.length <= most.rows &&
      characters + size <= most.characters
    ) {
      last.rows.push(...group);
      characters += size;
    } else {
      parts.push({ ...whole, rows: group });
      characters = size;
    }
  }
  return parts;
}

/** Reads a CSV file once. Throws what `importLicenses` would answer for a file that cannot be read. */
export function splitFile(bytes: Buffer, encoding?: string, choices?: LayoutChoices): SplitFile {
  const { rows, layout } = readSheet(decode(bytes, encoding), choices);
  return { ...layout, parts: splitIntoParts(singlePartOf(rows, layout)) };
}
