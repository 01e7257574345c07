// Parses one row of a file into a licence.
import { type License, type Status, STATUSES } from "../../../core/records/license";
import type { Product, Variant } from "../../../core/records/product";
import { line } from "../../../core/request/fields";
import { BLANK, normalizeStatus, parseStatusWord } from "../../../shared/csv/cell-values";
import type { Column } from "../../../shared/csv/columns";
import type { NamedMachine, SheetRow } from "../../../shared/csv/sheet";
import { type Source, SOURCES } from "../../../shared/csv/sources";
import { DAY } from "../../../shared/time";
import { parseSite, withFolderInIdentity } from "../../activations/site";
import type { ImportedInstallation, ParsedLicense, RowWarning } from "../parsed-license";
import {
  type DateOrderLookup,
  parseCount,
  parseDateCell,
  parseEmail,
  parseExternalId,
  parseFlag,
  parseKey,
  parseLimit,
  parseName,
  quoted,
  RowError,
} from "./cells";
import type { MatchVariant } from "./variants";

type Cells = SheetRow["cells"];

const EMPTY_INSTALLATION = {
  site: null,
  machineFingerprint: null,
  hostname: null,
  serverFingerprint: null,
};
const fingerprint = line(256);

/** Splits a cell that holds a list, and drops the blanks. */
function splitList(cell: string = "", separators: RegExp): string[] {
  return cell
    .split(separators)
    .map((item) => item.trim())
    .filter((item) => !BLANK.test(item));
}

function parseSiteInstallation(text: string, { seatPerFolder }: Product): ImportedInstallation {
  const site = /^[\d.,]{1,6}$/.test(text) ? undefined : parseSite(text);
  if (!site) throw new RowError(`The site ${quoted(text)} is not the address of a web site.`);
  return { ...EMPTY_INSTALLATION, site: seatPerFolder ? withFolderInIdentity(site) : site };
}

function parseMachineInstallation(
  machine: NamedMachine,
  order: DateOrderLookup,
): ImportedInstallation {
  const machineFingerprint = fingerprint.safeParse(machine.fingerprint).data;
  if (!machineFingerprint) {
    throw new RowError("A machine fingerprint is not one line of up to 256 characters.");
  }
  // A name is only a label, so an odd one does not cost the customer their licence.
  const name = machine.hostname
    ?.replace(/\p{Cc}+/gu, " ")
    .trim()
    .slice(0, 255)
    .toWellFormed();
  const activatedAt = parseDateCell("activation", machine.activatedAt, order);
  return { ...EMPTY_INSTALLATION, machineFingerprint, hostname: name || null, activatedAt };
}

/** Parses a row's sites and machines. */
function parseInstallations(
  { cells, machines = [] }: SheetRow,
  product: Product,
  order: DateOrderLookup,
): ImportedInstallation[] {
  const unnamed = splitList(cells.machines, /[\r\n,;|]+/).map((text) => ({ fingerprint: text }));
  return [
    ...splitList(cells.sites, /[\s,;|[\]"]+/).map((text) => parseSiteInstallation(text, product)),
    ...[...machines, ...unnamed].map((machine) => parseMachineInstallation(machine, order)),
  ];
}

/** What parsing needs that is the same for every row of a file. */
export interface ParseContext {
  product: Product;
  source: Source;
  order: DateOrderLookup;
  matchVariant: MatchVariant;
  /** Whether the file has this column. */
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

const ENDLESS_MEMBERSHIP: RowWarning = {
  column: "recurrence",
  message:
    "A membership that is still running has no end date, so its licence will never expire. Fill one in.",
};

/** Parses whose licence it is. A gift belongs to its recipient, and not to its buyer. */
function parseCustomer(cells: Cells): Pick<ParsedLicense, "email" | "emails" | "name"> {
  const [recipient, ...buyer] = [cells.recipientEmail, cells.email, cells.otherEmail].map((cell) =>
    parseEmail(cell),
  );
  const emails = [recipient, ...buyer].flatMap((address) => address ?? []);
  // The name beside a gift is its giver's.
  return { email: emails[0] ?? null, emails, name: recipient ? null : parseName(cells) };
}

/** Parses the status, then applies any yes-or-no columns such as `refunded`, which override it. */
function parseStatus(cells: Cells, { statuses = {} }: Source): Status {
  const { status: cell = "" } = cells;
  const word = normalizeStatus(cell);
  const status = Object.hasOwn(statuses, word) ? statuses[word] : parseStatusWord(cell);
  if (!status) {
    throw new RowError(`The status ${quoted(cell)} is not one of ${STATUSES.join(", ")}.`);
  }

  const is = (column: Column): boolean | undefined => parseFlag(column, cells[column]);
  if (status === "cancelled" || is("cancelled")) return "cancelled";
  const isUnpaid = is("refunded") || (is("disputed") && !is("disputeWon"));
  return isUnpaid || is("disabled") || is("enabled") === false ? "suspended" : status;
}

/** Parses the creation date and the expiry, which may be given as days from creation. */
function parseDates(
  cells: Cells,
  order: DateOrderLookup,
  warnings: RowWarning[],
): Pick<ParsedLicense, "expiresAt" | "createdAt"> {
  const expiresAt = parseDateCell("expiry", cells.expires, order);
  const createdAt = parseDateCell("creation", cells.created, order);
  const days = BLANK.test(cells.expires ?? "") && parseCount("number of days", cells.validFor);
  if (!days) return { expiresAt, createdAt };
  if (createdAt === null) {
    throw new RowError("The licence lasts a number of days, and has no date to count them from.");
  }
  warnings.push({
    column: "validFor",
    message:
      "With no expiry, the days are counted from the key's creation, which may be before its sale.",
  });
  return { expiresAt: createdAt + days * DAY, createdAt };
}

/**
 * Finds the row's variant. An unknown one is an error in a generic file. In another system's export
 * it is only a warning, as that may name tiers which the seller has no use for.
 */
function parseVariant(
  cells: Cells,
  { matchVariant, source }: ParseContext,
  warnings: RowWarning[],
): Variant | undefined {
  const match = matchVariant(cells);
  if (!match || match.variant !== undefined) return match?.variant ?? undefined;
  const missing = `The product has no variant ${quoted(match.value)}`;
  if (source === SOURCES.generic) throw new RowError(`${missing}. Create it first.`);
  warnings.push({
    column: match.column,
    message: `${missing}, so these licences get none. Create it, or map it in \`variants\`.`,
  });
  return undefined;
}

/** Gives the id of the Stripe subscription to link, or warns of why it will not be linked. */
function parseSubscriptionId(
  cell: string = "",
  status: Status,
  warnings: RowWarning[],
): string | null {
  if (BLANK.test(cell)) return null;
  const isStripeId = /^sub_\w{1,250}$/.test(cell);
  if (isStripeId && status !== "cancelled") return cell;
  warnings.push({
    column: "stripeSubscriptionId",
    message: isStripeId
      ? "A cancelled licence is not linked to its subscription, which Stripe may still be billing."
      : "A Stripe subscription's id starts with sub_. Licences with another value are not linked.",
  });
  return null;
}

function parseExternalIds(cells: Cells): License["externalIds"] {
  const ids = {
    licenseId: parseExternalId(cells.licenseId),
    orderId: parseExternalId(cells.orderId),
    orderItemId: parseExternalId(cells.orderItemId),
    customerId: parseExternalId(cells.customerId),
  };
  return Object.values(ids).some((id) => id !== null) ? ids : null;
}

/** Parses a row, or throws a `RowError` that names the cell at fault. */
export function parseRow(sheetRow: SheetRow, context: ParseContext): ParsedLicense {
  const { row, cells, isOverfull } = sheetRow;
  const { product, source, order, has } = context;
  if (isOverfull) {
    throw new RowError(
      "The row has more cells than the header. Put quotes around any cell with a separator in it.",
    );
  }
  const warnings: RowWarning[] = [];
  const identity = { row, key: parseKey(cells.key), ...parseCustomer(cells) };
  const status = parseStatus(cells, source);
  const dates = parseDates(cells, order, warnings);
  if (cells.recurrence && dates.expiresAt === null && status === "active") {
    warnings.push(ENDLESS_MEMBERSHIP);
  }
  const limit = parseLimit(cells.limit);
  return {
    ...identity,
    status,
    ...dates,
    activationLimit: limit === undefined && source.blankLimit && has("limit") ? null : limit,
    variant: parseVariant(cells, context, warnings),
    quantity: parseCount("quantity", cells.quantity),
    installations: parseInstallations(sheetRow, product, order),
    subscriptionId: parseSubscriptionId(cells.stripeSubscriptionId, status, warnings),
    externalIds: parseExternalIds(cells),
    isTest: parseFlag("test", cells.test) ?? false,
    hasColumn: { status: STATUS_COLUMNS.some(has), expiry: has("expires") || has("validFor") },
    warnings,
  };
}
