// Sums up an import for its reply: counts, a preview, warnings and errors.
import type { Status } from "../../core/records/license";
import type { Product } from "../../core/records/product";
import type { FilePart } from "../../shared/csv/parts";
import { addUp, type Preview, PREVIEW_ROWS, type ImportResults } from "../../shared/csv/report";
import { isoOrNull } from "../../shared/time";
import { statusOf } from "../licenses/status";
import { type PlanOptions, productFilter } from "./parse/plan";
import { variantMatcher } from "./parse/variants";
import {
  installationsKept,
  licenseFieldsOf,
  type ParsedLicense,
  type RowOutcome,
} from "./parsed-license";

/** Gives the status that the licence would have once it is stored. */
function storedStatus(parsed: ParsedLicense, now: number): Status {
  return statusOf({ ...licenseFieldsOf(parsed, now), graceDays: 0, reversedPayments: [] }, now);
}

function previewOf(parsed: ParsedLicense, now: number): Preview {
  const fields = licenseFieldsOf(parsed, now);
  const installations = installationsKept(parsed, fields);
  return {
    row: parsed.row,
    licenseKey: parsed.key,
    email: fields.email,
    name: fields.name,
    status: storedStatus(parsed, now),
    expiresAt: isoOrNull(fields.expiresAt),
    activationLimit: fields.activationLimit,
    variant: parsed.variant?.name ?? null,
    sites: installations.flatMap(({ site }) => site?.url ?? []),
    machines: installations.flatMap(({ machineFingerprint }) => machineFingerprint ?? []),
    stripeSubscriptionId: parsed.subscriptionId,
  };
}

/** Sums up one request. `licenses` are the rows that parsed, and `outcomes` cover every row. */
export function resultsOf(
  part: FilePart,
  product: Product,
  options: PlanOptions,
  licenses: ParsedLicense[],
  outcomes: RowOutcome[],
): ImportResults {
  const now = Date.now();
  const count = (wanted: RowOutcome["result"]): number =>
    outcomes.filter(({ result }) => result === wanted).length;
  const errors = outcomes.flatMap((outcome) =>
    outcome.result === "error" ? [{ row: outcome.row, message: outcome.message }] : [],
  );
  const failed = new Set(errors.map(({ row }) => row));
  const succeeded = licenses.filter(({ row }) => !failed.has(row));
  const sold = succeeded.filter(({ isStock }) => !isStock);
  const byStatus = { active: 0, trial: 0, expired: 0, suspended: 0, cancelled: 0 };
  for (const parsed of sold) byStatus[storedStatus(parsed, now)] += 1;

  const match = variantMatcher(product, part.source, options.variants);
  return addUp([
    {
      imported: count("imported"),
      repaired: count("repaired"),
      skipped: count("skipped"),
      leftOut: count("leftOut"),
      totalRows: part.rows.length,
      byStatus,
      preview: sold.slice(0, PREVIEW_ROWS).map((parsed) => previewOf(parsed, now)),
      productValues: part.rows
        .flatMap(({ cells }) => cells.product ?? cells.productId ?? [])
        .map((value) => ({ value, rows: 1 })),
      variantValues: part.rows
        .filter(productFilter(part, product, options))
        .flatMap(({ cells }) => match(cells) ?? [])
        .map(({ value, variant }) => ({ value, rows: 1, variant: variant?.name ?? null })),
      warnings: [...succeeded, ...outcomes]
        .flatMap(({ warnings = [] }) => warnings)
        .map(({ column, message }) => ({
          column: part.columns?.[column] ?? column,
          message,
          rows: 1,
        })),
      errors,
    },
  ]);
}
