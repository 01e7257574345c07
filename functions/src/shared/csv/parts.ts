// Cuts a file into parts that are each imported without the rest. It runs where the file is, which
// may be a browser, so neither it nor what it imports may need more of Node than `Buffer`.
import type { Titles } from "./columns";
import { type DateOrders, ordersIn } from "./date-order";
import { decode } from "./decode";
import type { Layout, LayoutChoices } from "./layout";
import { readSheet, type SheetRow } from "./sheet";
import type { SourceName } from "./sources";

/**
 * The most that a part holds. It is answered well within Hosting's minute, and holds up no other
 * request.
 */
const PART_LIMITS = { rows: 1000, characters: 500_000 };

/** Some of a file's rows, with all that they need to know of the others. */
export interface FilePart {
  /** Its rows. If a key is here, so are all of that key's rows, in the file's order. */
  rows: SheetRow[];
  dateOrders: DateOrders;
  hasSeveralProducts: boolean;
  /** The system that wrote the file. The request's own `source` overrides it. */
  source?: SourceName;
  /** The columns that the file has. Left out, it has them all, and so a missing cell is a blank. */
  columns?: Titles;
}

export interface SplitFile extends Layout {
  parts: FilePart[];
}

/**
 * Whether the rows name more than one product. Rows that share one id are of one product, whatever
 * it was called when each was sold.
 */
function coversSeveralProducts(rows: SheetRow[]): boolean {
  const names = rows.flatMap(
    ({ cells }) => (cells.product ?? cells.productId)?.toLowerCase() ?? [],
  );
  const ids = rows.flatMap(({ cells }) => cells.productId ?? []);
  return new Set(names).size > 1 && new Set(ids).size !== 1;
}

/** Makes one part of all of a file's rows. */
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

/**
 * Reduces a key to what groups its rows. It keeps less than `normalizeKey` does, so that two
 * spellings of one key are never in different parts.
 */
function groupingKeyOf(key = ""): string {
  return key
    .normalize("NFKC")
    .toUpperCase()
    .replace(/[^\p{Lu}\p{Lo}\p{N}]|\p{Default_Ignorable_Code_Point}/gu, "");
}

function groupByKey(rows: SheetRow[]): Iterable<SheetRow[]> {
  const groups = new Map<string | number, SheetRow[]>();
  for (const row of rows) {
    const name = row.cells.key ? groupingKeyOf(row.cells.key) : row.row;
    const group = groups.get(name) ?? [];
    group.push(row);
    groups.set(name, group);
  }
  return groups.values();
}

/** Splits rows into parts. A part passes `limits` only where the rows of one key do. */
export function splitIntoParts(
  whole: FilePart,
  limits: typeof PART_LIMITS = PART_LIMITS,
): FilePart[] {
  const parts: FilePart[] = [];
  let characters = 0;
  for (const group of groupByKey(whole.rows)) {
    const size = JSON.stringify(group).length;
    const last = parts.at(-1);
    if (
      last &&
      last.rows.length + group.length <= limits.rows &&
      characters + size <= limits.characters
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

/**
 * Reads a CSV file into parts. A file that cannot be read throws the error that `importLicenses`
 * would give.
 */
export function splitFile(bytes: Buffer, encoding?: string, choices?: LayoutChoices): SplitFile {
  const { rows, layout } = readSheet(decode(bytes, encoding), choices);
  return { ...layout, parts: splitIntoParts(singlePartOf(rows, layout)) };
}
