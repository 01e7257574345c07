import { type License, type Status, STATUSES } from "../../../core/records/license";
import type { Product, Variant } from "../../../core/records/product";
import { line } from "../../../core/request/fields";
import { NOTHING, statusSpelled, statusWord } from "../../../shared/csv/cell-values";
import type { Column } from "../../../shared/csv/columns";
import type { NamedMachine, SheetRow } from "../../../shared/csv/sheet";
import { type Source, SOURCES } from "../../../shared/csv/sources";
import { DAY } from "../../../shared/time";
import { parseSite, withFolderInIdentity } from "../../activations/site";
import type { Doubt, Entry, HeldPlace } from "../parsed-license";
import {
  countOf,
  dateOf,
  emailOf,
  externalIdOf,
  flagOf,
  keyOf,
  limitOf,
  nameOf,
  type OrderOfDate,
  quoted,
  RowError,
} from "./cells";
import type { MatchVariant } from "./variants";

const NOWHERE = { site: null, machineFingerprint: null, hostname: null, serverFingerprint: null };
const fingerprint = line(256);

function items(cell: string = "", separators: RegExp): string[] {
  return cell
    .split(separators)
    .map((item) => item.trim())
    .filter((item) => !NOTHING.test(item));
}

function onSite(text: string, { seatPerFolder }: Product): HeldPlace {
  const site = /^[\d.,]{1,6}$/.test(text) ? undefined : parseSite(text);
  if (!site) throw new RowError(`The site ${quoted(text)} is not the address of a web site.`);
  return { ...NOWHERE, site: seatPerFolder ? withFolderInIdentity(site) : site };
}

function onMachine(machine: NamedMachine, order: OrderOfDate): HeldPlace {
  const machineFingerprint = fingerprint.safeParse(machine.fingerprint).data;
  if (!machineFingerprint)
    throw new RowError("A machine fingerprint is not one line of up to 256 characters.");
  // A name is only a label, so an odd one does not cost the customer their licence.
  const name = machine.hostname
    ?.replace(/\p{Cc}+/gu, " ")
    .trim()
    .slice(0, 255)
    .toWellFormed();
  const activatedAt = dateOf("activation", machine.activatedAt, order);
  return { ...NOWHERE, machineFingerprint, hostname: name || null, activatedAt };
}

export function placesOf(
  { cells, machines = [] }: SheetRow,
  product: Product,
  order: OrderOfDate,
): HeldPlace[] {
  const unnamed = items(cells.machines, /[\r\n,;|]+/).map((text) => ({ fingerprint: text }));
  return [
    ...items(cells.sites, /[\s,;|[\]"]+/).map((text) => onSite(text, product)),
    ...[...machines, ...unnamed].map((machine) => onMachine(machine, order)),
  ];
}

type Cells = SheetRow["cells"];

/** What is the same for every row of a file. */
export interface Reading {
  product: Product;
  source: Source;
  order: OrderOfDate;
  matchVariant: MatchVariant;
  has(column: Column): boolean;
}

const STATUS_COLUMNS: Column[] = [
  "status",
  "enabled",
  "disabled",
  "refunded",
  "disputed",
  "cancelled",
];

const ENDLESS: Doubt = {
  column: "recurrence",
  message:
    "A membership that is still running has no end date, so its licence will never expire. Fill one in.",
};

function holderOf(cells: Cells): Pick<Entry, "email" | "emails" | "name"> {
  const [recipient, ...buyer] = [cells.recipientEmail, cells.email, cells.otherEmail].map((cell) =>
    emailOf(cell),
  );
  const emails = [recipient, ...buyer].flatMap((address) => address ?? []);
  // The name beside a gift is its giver's.
  return { email: emails[0] ?? null, emails, name: recipient ? null : nameOf(cells) };
}

function statusOf(cells: Cells, { statuses = {} }: Source): Status {
  const { status: cell = "" } = cells;
  const word = statusWord(cell);
  const status = Object.hasOwn(statuses, word) ? statuses[word] : statusSpelled(cell);
  if (!status)
    throw new RowError(`The status ${quoted(cell)} is not one of ${STATUSES.join(", ")}.`);

  const is = (column: Column): boolean | undefined => flagOf(column, cells[column]);
  if (status === "cancelled" || is("cancelled")) return "cancelled";
  const isUnpaid = is("refunded") || (is("disputed") && !is("disputeWon"));
  return isUnpaid || is("disabled") || is("enabled") === false ? "suspended" : status;
}

function datesOf(
  cells: Cells,
  order: OrderOfDate,
  doubts: Doubt[],
): Pick<Entry, "expiresAt" | "createdAt"> {
  const expiresAt = dateOf("expiry", cells.expires, order);
  const createdAt = dateOf("creation", cells.created, order);
  const days = NOTHING.test(cells.expires ?? "") && countOf("number of days", cells.validFor);
  if (!days) return { expiresAt, createdAt };
  if (createdAt === null)
    throw new RowError("The licence lasts a number of days, and has no date to count them from.");
  doubts.push({
    column: "validFor",
    message:
      "With no expiry, the days are counted from the key's creation, which may be before its sale.",
  });
  return { expiresAt: createdAt + days * DAY, createdAt };
}

/** A system's export names tiers that the seller may have no use for, so there a stray one is no error. */
function variantOf(
  cells: Cells,
  { matchVariant, source }: Reading,
  doubts: Doubt[],
): Variant | undefined {
  const match = matchVariant(cells);
  if (!match || match.variant !== undefined) return match?.variant ?? undefined;
  const missing = `The product has no variant ${quoted(match.value)}`;
  if (source === SOURCES.generic) throw new RowError(`${missing}. Create it first.`);
  doubts.push({
    column: match.column,
    message: `${missing}, so these licences get none. Create it, or map it in \`variants\`.`,
  });
  return undefined;
}

function subscriptionOf(cell: string = "", status: Status, doubts: Doubt[]): string | null {
  if (NOTHING.test(cell)) return null;
  const isStripes = /^sub_\w{1,250}$/.test(cell);
  if (isStripes && status !== "cancelled") return cell;
  doubts.push({
    column: "stripeSubscriptionId",
    message: isStripes
      ? "A cancelled licence is not linked to its subscription, which Stripe may still be billing."
      : "A Stripe subscription's id starts with sub_. Licences with another value are not linked.",
  });
  return null;
}

function externalIdsOf(cells: Cells): License["externalIds"] {
  const ids = {
    licenseId: externalIdOf(cells.licenseId),
    orderId: externalIdOf(cells.orderId),
    orderItemId: externalIdOf(cells.orderItemId),
    customerId: externalIdOf(cells.customerId),
  };
  return Object.values(ids).some((id) => id !== null) ? ids : null;
}

/** Throws a `RowError` that names the cell at fault. */
export function readRow(sheetRow: SheetRow, reading: Reading): Entry {
  const { row, cells, isOverfull } = sheetRow;
  const { product, source, order, has } = reading;
  if (isOverfull)
    throw new RowError(
      "The row has more cells than the header. Put quotes around any cell with a separator in it.",
    );
  const doubts: Doubt[] = [];
  const identity = { row, key: keyOf(cells.key), ...holderOf(cells) };
  const status = statusOf(cells, source);
  const dates = datesOf(cells, order, doubts);
  if (cells.recurrence && dates.expiresAt === null && status === "active") doubts.push(ENDLESS);
  const limit = limitOf(cells.limit);
  return {
    ...identity,
    status,
    ...dates,
    activationLimit: limit === undefined && source.blankLimit && has("limit") ? null : limit,
    variant: variantOf(cells, reading, doubts),
    quantity: countOf("quantity", cells.quantity),
    places: placesOf(sheetRow, product, order),
    subscriptionId: subscriptionOf(cells.stripeSubscriptionId, status, doubts),
    externalIds: externalIdsOf(cells),
    isTest: flagOf("test", cells.test) ?? false,
    states: { status: STATUS_COLUMNS.some(has), expiry: has("expires") || has("validFor") },
    doubts,
  };
}
