// The report of an import, and how the replies to a file's parts add up to one. The dashboard's
// main bundle has this file, so it must import only types from the CSV parser.
import type { RowStatus } from "./cell-values";
import type { ImportWarning, Layout } from "./layout";
import type { FilePart, SplitFile } from "./parts";

export const PREVIEW_ROWS = 10;
const MAX_VALUES = 200;

/** A row as it would be stored. */
export interface Preview {
  row: number;
  licenseKey: string;
  email: string | null;
  name: string | null;
  status: RowStatus;
  expiresAt: string | null;
  activationLimit: number | null;
  variant: string | null;
  sites: string[];
  machines: string[];
  stripeSubscriptionId: string | null;
}

/** The counts, preview, warnings and errors of some rows: one part's, or a whole file's. */
export interface ImportResults {
  imported: number;
  repaired: number;
  skipped: number;
  /** Unsold stock, and rows that `productValue` did not pick. */
  leftOut: number;
  totalRows: number;
  /** The licences that were read without an error, whether or not they were here already. */
  byStatus: Record<RowStatus, number>;
  preview: Preview[];
  productValues: { value: string; rows: number }[];
  /**
   * The variants that this product's rows name. `variant` is the name of the one that each matches.
   */
  variantValues: { value: string; rows: number; variant: string | null }[];
  warnings: ImportWarning[];
  errors: { row: number; message: string }[];
  errorGroups: { message: string; rows: number[] }[];
}

function groupBy<T>(items: T[], nameOf: (item: T) => string): [T, ...T[]][] {
  const groups = new Map<string, [T, ...T[]]>();
  for (const item of items) {
    const group = groups.get(nameOf(item));
    if (group) group.push(item);
    else groups.set(nameOf(item), [item]);
  }
  return [...groups.values()];
}

const sum = (numbers: number[]): number => numbers.reduce((total, each) => total + each, 0);

/** Merges the items that have one name, adding up their rows. The commonest come first. */
function mergeByName<T extends { rows: number | null }>(
  items: T[],
  nameOf: (item: T) => string,
): T[] {
  return groupBy(items, nameOf)
    .map((group) => ({ ...group[0], rows: sum(group.map(({ rows }) => rows ?? 0)) }))
    .sort((a, b) => b.rows - a.rows || nameOf(a).localeCompare(nameOf(b)))
    .slice(0, MAX_VALUES);
}

/**
 * Groups errors by cause. Those that differ only in the cell or row that they quote have one cause.
 */
function groupErrors(errors: ImportResults["errors"]): ImportResults["errorGroups"] {
  const causeOf = ({ message }: { message: string }): string =>
    message.replace(/".*"/s, '"…"').replace(/^Row \d+/, "An earlier row");
  return groupBy(errors, causeOf).map((group) => {
    const [{ message }] = group;
    const isAlike = group.every((error) => error.message === message);
    return { message: isAlike ? message : causeOf(group[0]), rows: group.map(({ row }) => row) };
  });
}

/** Adds up the results of a file's parts, with their preview and errors in the file's order. */
export function addUp(parts: Omit<ImportResults, "errorGroups">[]): ImportResults {
  const total = (count: (results: (typeof parts)[number]) => number): number =>
    sum(parts.map(count));
  const withStatus = (status: RowStatus): number => total(({ byStatus }) => byStatus[status]);
  const inOrder = <T extends { row: number }>(rows: T[]): T[] => rows.sort((a, b) => a.row - b.row);
  const byValue = ({ value }: { value: string }): string => value.toLowerCase();
  const errors = inOrder(parts.flatMap((results) => results.errors));
  return {
    imported: total(({ imported }) => imported),
    repaired: total(({ repaired }) => repaired),
    skipped: total(({ skipped }) => skipped),
    leftOut: total(({ leftOut }) => leftOut),
    totalRows: total(({ totalRows }) => totalRows),
    byStatus: {
      active: withStatus("active"),
      trial: withStatus("trial"),
      expired: withStatus("expired"),
      suspended: withStatus("suspended"),
      cancelled: withStatus("cancelled"),
    },
    preview: inOrder(parts.flatMap(({ preview }) => preview)).slice(0, PREVIEW_ROWS),
    productValues: mergeByName(
      parts.flatMap(({ productValues }) => productValues),
      byValue,
    ),
    variantValues: mergeByName(
      parts.flatMap(({ variantValues }) => variantValues),
      byValue,
    ),
    warnings: mergeByName(
      parts.flatMap(({ warnings }) => warnings),
      ({ column, message }) => `${column} ${message}`,
    ),
    errors,
    errorGroups: groupErrors(errors),
  };
}

/** Joins a file's layout and its results, and warns if every row was left out. */
export function reportOf<T extends { warnings: ImportWarning[] }>(
  layout: T,
  results: ImportResults,
): T & ImportResults {
  const warnings = [...layout.warnings, ...results.warnings];
  if (results.leftOut > 0 && results.leftOut === results.totalRows) {
    const message = "Every row is left out. If `productValue` is set, no sold key has that value.";
    warnings.push({ column: "product", message, rows: results.leftOut });
  }
  return { ...layout, ...results, warnings };
}

/** Calls `importLicenses` with the part, and with the same other inputs each time. */
type SendPart = (part: FilePart, fractionDone: number) => Promise<ImportResults>;

export type Report = Layout & ImportResults;

/** Sends the parts in turn, and adds up the replies. */
async function sendParts(parts: FilePart[], send: SendPart): Promise<ImportResults> {
  const replies: ImportResults[] = [];
  for (const [index, part] of parts.entries()) replies.push(await send(part, index / parts.length));
  return addUp(replies);
}

/**
 * Sends a file in parts, and reports as if it had gone whole. That adds the warnings about columns,
 * which no part carries.
 */
export async function sendFile({ parts, ...layout }: SplitFile, send: SendPart): Promise<Report> {
  return reportOf(layout, await sendParts(parts, send));
}
