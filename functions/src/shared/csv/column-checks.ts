// Judges a column by its values as well as its title, which is not proof: "State" may be part of an
// address, and "License" may be a plan's name.
import { BLANK, NO, parseStatusWord, readsAsWords } from "./cell-values";
import { type Column, normalizeTitle, wordsOf } from "./columns";
import type { Source } from "./sources";

interface Table {
  /** The titles, normalised. */
  names: string[];
  body: string[][];
  /** Where a column seems to be. */
  positionOfColumn(column: Column): number | undefined;
}

/** Titles that head a plan's name or a coupon as often as a key. */
const VAGUE_KEYS = ["license", "code"];
const PROSE = /^\p{Lu}\p{Ll}+$|^\p{Lu}?\p{Ll}+ \p{Lu}?\p{Ll}+( |$)/u;
const POSTAL = /street|city|zip|postal|postcode|country/;
/** Matches Stripe's ids, but not Paddle's, which have 26 small letters and digits after `sub_`. */
const STRIPE_SUBSCRIPTION = /^sub_(?![a-z\d]{26}$)/;

/**
 * Whether most rows share their value with another customer's row, as keys would not. One key may
 * have a row for each of its seats, but those rows are one customer's.
 */
function mostlyRepeats(position: number, rows: string[][], { positionOfColumn }: Table): boolean {
  const hasSeats = (positionOfColumn("sites") ?? positionOfColumn("machines")) !== undefined;
  const emailPosition = positionOfColumn("email") ?? position;
  const owners = new Map<string | undefined, Set<string | undefined>>();
  for (const cells of rows) {
    const owner = hasSeats ? cells[emailPosition]?.toLowerCase() : cells.join();
    owners.set(cells[position], (owners.get(cells[position]) ?? new Set()).add(owner));
  }
  return rows.filter((cells) => owners.get(cells[position])?.size !== 1).length > rows.length / 2;
}

/** Whether a column's values show that it is not what its title suggests. */
export function valuesContradictTitle(column: Column, position: number, table: Table): boolean {
  const name = table.names[position] ?? "";
  const rows = table.body.filter((cells) => cells[position]);
  const count = (test: (cell: string) => unknown): number =>
    rows.filter((cells) => test(cells[position] ?? "")).length;

  if (column === "key" && VAGUE_KEYS.includes(name)) {
    const wordy = count((cell) => readsAsWords(cell) || PROSE.test(cell));
    return wordy > rows.length / 2 || mostlyRepeats(position, rows, table);
  }
  if (column === "status" && name === "state") {
    return table.names.some((other) => POSTAL.test(other)) && count(parseStatusWord) === 0;
  }
  if (column === "stripeSubscriptionId" && !name.startsWith("stripe")) {
    return count((cell) => STRIPE_SUBSCRIPTION.test(cell)) === 0;
  }
  return false;
}

/**
 * Titles that suggest a column which matters to a licence. With `ifSet`, it does not matter while
 * every cell says no.
 */
const SIGNIFICANT_TITLES: { kind: string; title: RegExp; ifSet?: true }[] = [
  { kind: "a refund", title: /refund|chargeback|chargedback|disput|reversed/, ifSet: true },
  {
    kind: "a status",
    title: /revok|cancel|disabl|suspend|banned|block|delet|void|fraud|terminat|inactive|testmode/,
    ifSet: true,
  },
  { kind: "a status", title: /statu[st]|estado|licensestate|enabled|(active|valid)$/ },
  {
    kind: "an expiry",
    title:
      /expir|until|valid(to|thr|for|ity)|through|end(s|ed)?(at|on|date|time)?$|^exp$|renew|nextbill|nextpay|lapse|duration|ablauf|vencim/,
    ifSet: true,
  },
  {
    kind: "a limit",
    title:
      /limit|quota|^max|max$|seats|allowed|quantity|qty|^(numberof|noof)|^(activations|devices|installs|users|licenses)$/,
  },
];

/** Gives the warning, if any, for a column that is not read. */
export function warningAbout(
  title: string,
  cells: Set<string>,
  source: Source,
): string | undefined {
  const name = normalizeTitle(title);
  const values = [...cells].filter((cell) => cell === "0" || !BLANK.test(cell));
  if (values.length === 0 || wordsOf(source.ignoredTitles).includes(name)) return undefined;
  const caution = Object.entries(source.cautions ?? {}).find(([about]) => about === name);
  if (caution) return caution[1];

  const byTitle = SIGNIFICANT_TITLES.find((significant) => significant.title.test(name));
  if (byTitle?.ifSet && values.every((cell) => NO.test(cell))) return undefined;
  const hasInactiveStatus = values.some((cell) => (parseStatusWord(cell) ?? "active") !== "active");
  const kind = byTitle?.kind ?? (hasInactiveStatus ? "a status" : undefined);
  return (
    kind &&
    `The column "${title}" looks like ${kind}, and is not read. If it matters, name it in \`columns\`.`
  );
}
