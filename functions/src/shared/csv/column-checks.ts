// A title is not proof. These judge a column by its values too.
import { NO, NOTHING, readsAsWords, statusSpelled } from "./cell-values";
import { type Column, plain, wordsOf } from "./columns";
import type { Source } from "./sources";

interface Table {
  /** The titles, made plain. */
  names: string[];
  body: string[][];
  /** Where a column seems to be. */
  has(column: Column): number | undefined;
}

/** Titles that are as often over a plan's name or a coupon as over a key. */
const VAGUE_KEYS = ["license", "code"];
const PROSE = /^\p{Lu}\p{Ll}+$|^\p{Lu}?\p{Ll}+ \p{Lu}?\p{Ll}+( |$)/u;
const POSTAL = /street|city|zip|postal|postcode|country/;
/** Paddle's ids start with `sub_` too, and go on with 26 small letters and digits. */
const STRIPE_SUBSCRIPTION = /^sub_(?![a-z\d]{26}$)/;

/** One key may have a row for each of its seats, but those are one customer's. */
function mostlyRepeats(at: number, rows: string[][], { has }: Table): boolean {
  const hasSeats = (has("sites") ?? has("machines")) !== undefined;
  const emailAt = has("email") ?? at;
  const owners = new Map<string | undefined, Set<string | undefined>>();
  for (const cells of rows) {
    const owner = hasSeats ? cells[emailAt]?.toLowerCase() : cells.join();
    owners.set(cells[at], (owners.get(cells[at]) ?? new Set()).add(owner));
  }
  return rows.filter((cells) => owners.get(cells[at])?.size !== 1).length > rows.length / 2;
}

/** Whether a column's values show that it is not what its title suggests. */
export function belies(column: Column, at: number, table: Table): boolean {
  const name = table.names[at] ?? "";
  const rows = table.body.filter((cells) => cells[at]);
  const count = (test: (cell: string) => unknown): number =>
    rows.filter((cells) => test(cells[at] ?? "")).length;

  if (column === "key" && VAGUE_KEYS.includes(name)) {
    const wordy = count((cell) => readsAsWords(cell) || PROSE.test(cell));
    return wordy > rows.length / 2 || mostlyRepeats(at, rows, table);
  }
  if (column === "status" && name === "state")
    return table.names.some((other) => POSTAL.test(other)) && count(statusSpelled) === 0;
  if (column === "stripeSubscriptionId" && !name.startsWith("stripe"))
    return count((cell) => STRIPE_SUBSCRIPTION.test(cell)) === 0;
  return false;
}

/** `ifSet` marks a kind that says nothing while every cell is a no. */
const WEIGHTY: { kind: string; title: RegExp; ifSet?: true }[] = [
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

/** What the seller should hear of a column that is not read. */
export function warningAbout(
  title: string,
  cells: Set<string>,
  source: Source,
): string | undefined {
  const name = plain(title);
  const values = [...cells].filter((cell) => cell === "0" || !NOTHING.test(cell));
  if (values.length === 0 || wordsOf(source.harmless).includes(name)) return undefined;
  const caution = Object.entries(source.cautions ?? {}).find(([about]) => about === name);
  if (caution) return caution[1];

  const byTitle = WEIGHTY.find((weighty) => weighty.title.test(name));
  if (byTitle?.ifSet && values.every((cell) => NO.test(cell))) return undefined;
  const stops = values.some((cell) => (statusSpelled(cell) ?? "active") !== "active");
  const kind = byTitle?.kind ?? (stops ? "a status" : undefined);
  return (
    kind &&
    `The column "${title}" looks like ${kind}, and is not read. If it matters, name it in \`columns\`.`
  );
}
