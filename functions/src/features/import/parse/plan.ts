// Decides, from the file alone, which rows become licences.
import { normalizeKey } from "../../../core/crypto/license-key";
import { standardSpelling } from "../../../core/crypto/person";
import type { Product } from "../../../core/records/product";
import { BLANK, normalizeStatus } from "../../../shared/csv/cell-values";
import { wordsOf } from "../../../shared/csv/columns";
import { type DateOrder, separatorOf } from "../../../shared/csv/date-order";
import type { FilePart } from "../../../shared/csv/parts";
import type { SheetRow } from "../../../shared/csv/sheet";
import { type Source, SOURCES } from "../../../shared/csv/sources";
import {
  type ParsedLicense,
  type RowOutcome,
  rowRefused,
  type RowWarning,
} from "../parsed-license";
import { RowError } from "./cells";
import { type ParseContext, parseRow } from "./row";
import { type VariantChoices, variantMatcher } from "./variants";

const MAX_SEATS = 400;

const STOCK_LEFT_OUT: RowWarning = {
  column: "status",
  message: "Keys that are in stock, and were never sold, are left out.",
};

/** The inputs of `importLicenses` that affect parsing. */
export interface PlanOptions {
  dateOrder?: DateOrder;
  productValue?: string;
  variants?: VariantChoices;
  repair?: boolean;
}

/** Gives, as comparable text, what two rows with one key must agree on. */
function comparableTerms({
  email,
  status,
  expiresAt,
  activationLimit,
  variant,
}: ParsedLicense): string {
  return JSON.stringify([
    email && standardSpelling(email),
    status,
    expiresAt,
    activationLimit ?? String(activationLimit),
    variant?.id,
  ]);
}

/**
 * Merges a row into the first row with its key, if there is one, and gives its outcome. Some
 * systems export one row for each activation, so a key's later rows add their seats to the first.
 */
function mergeDuplicate(
  first: ParsedLicense | undefined,
  parsed: ParsedLicense,
): ParsedLicense | RowOutcome {
  if (first && comparableTerms(first) !== comparableTerms(parsed)) {
    throw new RowError(
      `Row ${first.row} has the same licence key, with another customer or other terms.`,
    );
  }
  if ((first?.installations.length ?? 0) + parsed.installations.length > MAX_SEATS) {
    throw new RowError(`A licence can be imported with at most ${MAX_SEATS} sites and machines.`);
  }
  if (!first) return parsed;
  first.installations.push(...parsed.installations);
  first.subscriptionId ??= parsed.subscriptionId;
  return { row: parsed.row, result: "skipped" };
}

/**
 * Makes a test of whether a row is this product's. In a file that covers several products, the row
 * must name this one.
 */
export function productFilter(
  { hasSeveralProducts, source = "generic" }: FilePart,
  { id, slug, name, externalIds }: Product,
  { productValue }: PlanOptions,
): (row: SheetRow) => boolean {
  if (productValue === undefined && !hasSeveralProducts) return () => true;
  const idField = SOURCES[source].productId;
  const values = productValue ? [productValue] : [id, slug, name, idField && externalIds[idField]];
  const productNames = values
    .flatMap((value) => value ?? [])
    .map((value) => String(value).toLowerCase());
  return ({ cells }) =>
    [cells.product, cells.productId].some(
      (cell) => cell && productNames.includes(cell.toLowerCase()),
    );
}

/**
 * Whether a row is a key that was never sold. A key that was handed out with no order still has a
 * customer, and so is not one.
 */
function isStock({ cells }: SheetRow, { stock }: Source): boolean {
  const { status = "", orderId = "", customerId = "", email = "" } = cells;
  const hasNoCustomer = [orderId, customerId, email].every((cell) => BLANK.test(cell));
  return hasNoCustomer && wordsOf(stock).includes(normalizeStatus(status));
}

/** Parses an unsold key as a suspended licence, so that a repair suspends any imported copy of it. */
function parseStockRow(sheetRow: SheetRow, context: ParseContext): ParsedLicense {
  const cells = { key: sheetRow.cells.key, status: "suspended" };
  const parsed = parseRow({ ...sheetRow, cells }, { ...context, has: (column) => column in cells });
  return { ...parsed, isStock: true, warnings: [STOCK_LEFT_OUT] };
}

/** Gives, for each row, the licence to store, or the outcome that says why there is none. */
export function planImport(
  part: FilePart,
  product: Product,
  options: PlanOptions = {},
): (ParsedLicense | RowOutcome)[] {
  const orderBySeparator: Partial<Record<string, DateOrder>> = part.dateOrders;
  const context: ParseContext = {
    product,
    source: SOURCES[part.source ?? "generic"],
    order: (date) => options.dateOrder ?? orderBySeparator[separatorOf(date)],
    matchVariant: variantMatcher(product, part.source, options.variants),
    has: (column) => !part.columns || column in part.columns,
  };
  const isThisProduct = productFilter(part, product, options);
  const otherProduct = `The file covers several products, and this row's is not ${product.slug}. Pick its rows with \`productValue\`.`;
  const byKey = new Map<string, ParsedLicense>();

  return part.rows.map((sheetRow): ParsedLicense | RowOutcome => {
    const { row } = sheetRow;
    if (!isThisProduct(sheetRow)) {
      return options.productValue ? { row, result: "leftOut" } : rowRefused(row, otherProduct);
    }
    const isUnsold = isStock(sheetRow, context.source);
    if (isUnsold && !options.repair) return { row, result: "leftOut", warnings: [STOCK_LEFT_OUT] };
    try {
      const parsed = isUnsold ? parseStockRow(sheetRow, context) : parseRow(sheetRow, context);
      const key = normalizeKey(parsed.key);
      const planned = mergeDuplicate(byKey.get(key), parsed);
      if (planned === parsed) byKey.set(key, parsed);
      return planned;
    } catch (error) {
      if (!(error instanceof RowError)) throw error;
      return rowRefused(row, error.message);
    }
  });
}
