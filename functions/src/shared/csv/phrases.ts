// The phrases of an import's report that the command and the dashboard share.
import type { ImportWarning } from "./layout";
import type { ImportResults } from "./report";

/** A number with its noun, as in "1 row" or "1,200 rows". */
export function count(number: number, noun: string): string {
  return `${number.toLocaleString("en")} ${noun}${number === 1 ? "" : "s"}`;
}

/** Names the column that a warning is about, as a prefix. Empty if its message names it already. */
export function subjectOf({ column, message, rows }: ImportWarning): string {
  if (rows !== null) return `${column}, ${count(rows, "row")}: `;
  return message.includes(`"${column}"`) ? "" : `${column}: `;
}

/** One line that says how many rows had each outcome. */
export function describeTotals(results: ImportResults, tense: "planned" | "done"): string {
  const { imported, repaired, skipped, leftOut, errors } = results;
  const totals = [
    `${imported} ${tense === "done" ? "imported" : "to import"}`,
    repaired > 0 && `${repaired} ${tense === "done" ? "repaired" : "to repair"}`,
    `${skipped} already here`,
    leftOut > 0 && `${leftOut} left out`,
    `${errors.length} with errors`,
  ];
  return `${totals.filter(Boolean).join(", ")}.`;
}
