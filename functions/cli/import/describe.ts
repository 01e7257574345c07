// An import's report, for a terminal.
import { count, subjectOf } from "../../src/shared/csv/phrases";
import type { Preview, Report, ImportResults } from "../../src/shared/csv/report";
import { SOURCES } from "../../src/shared/csv/sources";

const MAX_LISTED = 20;
const MAX_ROW_NUMBERS = 5;
const FLAGS: Record<string, string> = {
  columns: "--column",
  variants: "--variant",
  productValue: "--product-value",
  dateOrder: "--date-order",
  encoding: "--encoding",
};

/** Rewrites the inputs that a message from the server names as this command's flags. */
export function withFlags(message: string): string {
  return message.replace(
    /`(columns|variants|productValue|dateOrder|encoding)(?:\.(\w+))?`|(?<=Set )(dateOrder)/g,
    (_, input?: string, field?: string, bare: string = "") =>
      [FLAGS[input ?? bare], field].filter(Boolean).join(" "),
  );
}

/**
 * Replaces control characters, so that a cell cannot move the cursor or start a line of its own.
 */
const printable = (text: string): string => text.replace(/\p{Cc}+/gu, " ");

function section(title: string, lines: string[]): string[] {
  return lines.length === 0 ? [] : ["", title, ...lines.map((line) => `  ${printable(line)}`)];
}

function shortened(lines: string[]): string[] {
  const more = lines.length - MAX_LISTED;
  return more > 0 ? [...lines.slice(0, MAX_LISTED), `And ${more} more.`] : lines;
}

/** Lays rows out in columns. */
function aligned(rows: string[][]): string[] {
  const widthAt = (column: number): number =>
    Math.max(...rows.map((row) => row[column]?.length ?? 0));
  return rows.map((row) =>
    row
      .map((cell, column) => cell.padEnd(widthAt(column)))
      .join("  ")
      .trimEnd(),
  );
}

function previewLines(preview: Preview[]): string[] {
  const rows = preview.map((license) => [
    String(license.row),
    license.licenseKey,
    license.email ?? "-",
    license.status,
    license.expiresAt?.slice(0, 10) ?? "never",
    `${license.sites.length + license.machines.length} of ${license.activationLimit ?? "unlimited"}`,
    license.variant ?? "-",
    license.stripeSubscriptionId ?? "-",
  ]);
  const header = ["Row", "Key", "Email", "Status", "Expires", "Seats", "Variant", "Subscription"];
  return rows.length === 0 ? [] : aligned([header, ...rows]);
}

/** Says how the file was read, and what it would become. */
export function describeReading(report: Report): string[] {
  const { source, columns, ignoredColumns, productValues, variantValues, byStatus } = report;
  const mapped = Object.entries(columns).map(([field, title]) => [field, title]);
  const unread = ignoredColumns.length > 0 ? [`Not read: ${ignoredColumns.join(", ")}`] : [];
  const products = productValues.map(({ value, rows }) => [value, count(rows, "row")]);
  const variants = variantValues.map(({ value, rows, variant }) => [
    value,
    count(rows, "row"),
    `-> ${variant ?? "no variant"}`,
  ]);
  const statuses = Object.entries(byStatus)
    .filter(([, total]) => total > 0)
    .map(([status, total]) => [status, total.toLocaleString("en")]);
  return [
    `Source: ${SOURCES[source].label} (${source}), ${count(report.totalRows, "row")}`,
    ...section("Columns", [...aligned(mapped), ...unread]),
    ...section("Products in the file", shortened(aligned(products))),
    ...section("Variants", shortened(aligned(variants))),
    ...section("First rows, as they would be stored", previewLines(report.preview)),
    ...section("By status", aligned(statuses)),
  ];
}

export function describeWarnings({ warnings }: ImportResults): string[] {
  const lines = warnings.map((warning) => subjectOf(warning) + withFlags(warning.message));
  return section("Warnings", lines);
}

export function describeErrors({ errorGroups }: ImportResults): string[] {
  const lines = errorGroups.map(({ message, rows }) => {
    const more = rows.length - MAX_ROW_NUMBERS;
    const numbers = rows.slice(0, MAX_ROW_NUMBERS).join(", ");
    const which = `Row${rows.length === 1 ? "" : "s"} ${numbers}${more > 0 ? ` and ${more} more` : ""}`;
    return `${which}: ${withFlags(message)}`;
  });
  return section("Errors", lines);
}
