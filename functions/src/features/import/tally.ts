import type { Status } from "../../core/records/license";
import type { Product } from "../../core/records/product";
import type { FilePart } from "../../shared/csv/parts";
import { addUp, type Preview, PREVIEW_ROWS, type Tally } from "../../shared/csv/report";
import { isoOrNull } from "../../shared/time";
import { statusOf } from "../licenses/status";
import { type Options, picker } from "./parse/plan";
import { variantMatcher } from "./parse/variants";
import { type Entry, fieldsOf, type Outcome, placesKept } from "./parsed-license";

function storedStatus(entry: Entry, now: number): Status {
  return statusOf({ ...fieldsOf(entry, now), graceDays: 0, reversedPayments: [] }, now);
}

function previewOf(entry: Entry, now: number): Preview {
  const fields = fieldsOf(entry, now);
  const places = placesKept(entry, fields);
  return {
    row: entry.row,
    licenseKey: entry.key,
    email: fields.email,
    name: fields.name,
    status: storedStatus(entry, now),
    expiresAt: isoOrNull(fields.expiresAt),
    activationLimit: fields.activationLimit,
    variant: entry.variant?.name ?? null,
    sites: places.flatMap(({ site }) => site?.url ?? []),
    machines: places.flatMap(({ machineFingerprint }) => machineFingerprint ?? []),
    stripeSubscriptionId: entry.subscriptionId,
  };
}

export function tallyOf(
  part: FilePart,
  product: Product,
  options: Options,
  entries: Entry[],
  outcomes: Outcome[],
): Tally {
  const now = Date.now();
  const count = (wanted: Outcome["result"]): number =>
    outcomes.filter(({ result }) => result === wanted).length;
  const errors = outcomes.flatMap((outcome) =>
    outcome.result === "error" ? [{ row: outcome.row, message: outcome.message }] : [],
  );
  const failed = new Set(errors.map(({ row }) => row));
  const read = entries.filter(({ row }) => !failed.has(row));
  const good = read.filter(({ isStock }) => !isStock);
  const byStatus = { active: 0, trial: 0, expired: 0, suspended: 0, cancelled: 0 };
  for (const entry of good) byStatus[storedStatus(entry, now)] += 1;

  const match = variantMatcher(product, part.source, options.variants);
  return addUp([
    {
      imported: count("imported"),
      repaired: count("repaired"),
      skipped: count("skipped"),
      leftOut: count("leftOut"),
      totalRows: part.rows.length,
      byStatus,
      preview: good.slice(0, PREVIEW_ROWS).map((entry) => previewOf(entry, now)),
      productValues: part.rows
        .flatMap(({ cells }) => cells.product ?? cells.productId ?? [])
        .map((value) => ({ value, rows: 1 })),
      variantValues: part.rows
        .filter(picker(part, product, options))
        .flatMap(({ cells }) => match(cells) ?? [])
        .map(({ value, variant }) => ({ value, rows: 1, variant: variant?.name ?? null })),
      warnings: [...read, ...outcomes]
        .flatMap(({ doubts = [] }) => doubts)
        .map(({ column, message }) => ({
          column: part.columns?.[column] ?? column,
          message,
          rows: 1,
        })),
      errors,
    },
  ]);
}
