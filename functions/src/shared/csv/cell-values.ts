// How people and programs spell a cell's value, whatever system wrote the file.

/**
 * A licence's status. It repeats the server's `Status`, which shared/ may not import. The import
 * assigns each type to the other, so the compiler notices if they come to differ.
 */
export type RowStatus = "active" | "trial" | "expired" | "suspended" | "cancelled";

/**
 * The words for each status. Other systems say "inactive" of a good licence that is not activated
 * yet.
 */
const STATUS_WORDS: Record<RowStatus, string[]> = {
  active: [
    "",
    "active",
    "valid",
    "enabled",
    "inactive",
    "pending",
    "sold",
    "delivered",
    "expiring",
  ],
  trial: ["trial", "trialing", "trialling"],
  expired: ["expired", "lapsed"],
  suspended: ["suspended", "disabled", "blocked", "banned", "paused", "onhold", "refunded"],
  cancelled: ["cancelled", "canceled", "revoked"],
};
/** Matches a blank cell, or one that stands for a blank. */
export const BLANK = /^(|-|–|—|0|n\/a|#n\/a|null|none|\\n|0000-00-00.*)$/i;
export const YES = /^(1|true|t|yes|y)$/i;
export const NO = /^(0([.,]0+)?|false|f|no|n)$/i;

const NOT_A_KEY =
  /^((licen[cs]e|regular|extended|standard|basic|pro|premium|personal|commercial|business|agency|developer|enterprise|single|multi|sites?|users?|lifetime|annual|yearly|monthly|unlimited|free|trial|pending|none|null|n\/a|yes|no|true|false|\d{1,3}(?= ))([ -]|$))+$/i;

/** Whether a cell is only common words, such as "Regular License". Anyone could guess such a key. */
export function readsAsWords(cell: string): boolean {
  return cell.length <= 100 && NOT_A_KEY.test(cell);
}

/** Reduces a status to the form in which it is compared: `On Hold` gives `onhold`. */
export function normalizeStatus(cell: string): string {
  return cell.toLowerCase().replace(/[\s_-]/g, "");
}

/** Parses a status in any system's words. A blank is active. */
export function parseStatusWord(cell: string): RowStatus | undefined {
  const word = normalizeStatus(cell);
  return (Object.keys(STATUS_WORDS) as RowStatus[]).find((status) =>
    STATUS_WORDS[status].includes(word),
  );
}

/**
 * Stops text after a semicolon from running as a formula, in a CSV file that we write. The library
 * guards only the start of a cell, and many spreadsheets also start a cell at each semicolon.
 */
export function escapeInnerFormulas(cell: string): string {
  return cell.replace(/;(?=[\s"]*[=+\-@＝＋－＠])/g, ";'");
}
