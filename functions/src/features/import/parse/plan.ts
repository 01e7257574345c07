import { normalizeKey } from "../../../core/crypto/license-key";
import { standardSpelling } from "../../../core/crypto/person";
import type { Product } from "../../../core/records/product";
import { NOTHING, statusWord } from "../../../shared/csv/cell-values";
import { wordsOf } from "../../../shared/csv/columns";
import { type DateOrder, separatorOf } from "../../../shared/csv/date-order";
import type { FilePart } from "../../../shared/csv/parts";
import type { SheetRow } from "../../../shared/csv/sheet";
import { type Source, SOURCES } from "../../../shared/csv/sources";
import { type Doubt, type Entry, type Outcome, refused } from "../parsed-license";
import { RowError } from "./cells";
import { type Reading, readRow } from "./row";
import { type VariantChoices, variantMatcher } from "./variants";

const MAX_SEATS = 400;

const STOCK: Doubt = {
  column: "status",
  message: "Keys that are in stock, and were never sold, are left out.",
};

export interface Options {
  dateOrder?: DateOrder;
  productValue?: string;
  variants?: VariantChoices;
  repair?: boolean;
}

function terms({ email, status, expiresAt, activationLimit, variant }: Entry): string {
  return JSON.stringify([
    email && standardSpelling(email),
    status,
    expiresAt,
    activationLimit ?? String(activationLimit),
    variant?.id,
  ]);
}

/** Some systems export one row for each activation, so a key's later rows add their seats to its first. */
function absorb(first: Entry | undefined, entry: Entry): Entry | Outcome {
  if (first && terms(first) !== terms(entry)) {
    throw new RowError(
      `Row ${first.row} has the same licence key, with another customer or other terms.`,
    );
  }
  if ((first?.places.length ?? 0) + entry.places.length > MAX_SEATS) {
    throw new RowError(`A licence can be imported with at most ${MAX_SEATS} sites and machines.`);
  }
  if (!first) return entry;
  first.places.push(...entry.places);
  first.subscriptionId ??= entry.subscriptionId;
  return { row: entry.row, result: "skipped" };
}

/** Says whether a row is this product's. In a file that covers several, it must name this one. */
export function picker(
  { hasSeveralProducts, source = "generic" }: FilePart,
  { id, slug, name, externalIds }: Product,
  { productValue }: Options,
): (row: SheetRow) => boolean {
  if (productValue === undefined && !hasSeveralProducts) return () => true;
  const idField = SOURCES[source].productId;
  const ours = (productValue ? [productValue] : [id, slug, name, idField && externalIds[idField]])
    .flatMap((value) => value ?? [])
    .map((value) => String(value).toLowerCase());
  return ({ cells }) =>
    [cells.product, cells.productId].some((cell) => cell && ours.includes(cell.toLowerCase()));
}

/** A key that was handed out with no order still has its customer. */
function isStock({ cells }: SheetRow, { stock }: Source): boolean {
  const { status = "", orderId = "", customerId = "", email = "" } = cells;
  const isNobodys = [orderId, customerId, email].every((cell) => NOTHING.test(cell));
  return isNobodys && wordsOf(stock).includes(statusWord(status));
}

function stockEntry(sheetRow: SheetRow, reading: Reading): Entry {
  const cells = { key: sheetRow.cells.key, status: "suspended" };
  const entry = readRow({ ...sheetRow, cells }, { ...reading, has: (column) => column in cells });
  return { ...entry, isStock: true, doubts: [STOCK] };
}

/** For each row, the licence to store, or why there is none. Decided from the file alone. */
export function planImport(
  part: FilePart,
  product: Product,
  options: Options = {},
): (Entry | Outcome)[] {
  const reading: Reading = {
    product,
    source: SOURCES[part.source ?? "generic"],
    order: (date) => options.dateOrder ?? part.dateOrders[separatorOf(date)],
    matchVariant: variantMatcher(product, part.source, options.variants),
    has: (column) => !part.columns || column in part.columns,
  };
  const isOurs = picker(part, product, options);
  const notOurs = `The file covers several products, and this row's is not ${product.slug}. Pick its rows with \`productValue\`.`;
  const byKey = new Map<string, Entry>();

  return part.rows.map((sheetRow): Entry | Outcome => {
    const { row } = sheetRow;
    if (!isOurs(sheetRow))
      return options.productValue ? { row, result: "leftOut" } : refused(row, notOurs);
    const isUnsold = isStock(sheetRow, reading.source);
    if (isUnsold && !options.repair) return { row, result: "leftOut", doubts: [STOCK] };
    try {
      const entry = isUnsold ? stockEntry(sheetRow, reading) : readRow(sheetRow, reading);
      const key = normalizeKey(entry.key);
      const step = absorb(byKey.get(key), entry);
      if (step === entry) byKey.set(key, entry);
      return step;
    } catch (error) {
      if (!(error instanceof RowError)) throw error;
      return refused(row, error.message);
    }
  });
}
