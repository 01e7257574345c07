import { z } from "zod";
import { STATUSES } from "../../core/records/license";
import { timestamp } from "../../core/request/fields";
import { COLUMNS } from "../../shared/csv/columns";
import { SOURCE_NAMES } from "../../shared/csv/sources";

export const reportShape = {
  source: z.enum(SOURCE_NAMES),
  columns: z.partialRecord(z.enum(COLUMNS), z.string()),
  titles: z.array(z.string()),
  ignoredColumns: z.array(z.string()),
  imported: z.int(),
  repaired: z.int(),
  skipped: z.int(),
  leftOut: z.int(),
  /** All the rows that were sent, whichever of them `offset` and `limit` picked. */
  totalRows: z.int(),
  byStatus: z.record(z.enum(STATUSES), z.int()),
  preview: z.array(
    z.object({
      row: z.int(),
      licenseKey: z.string(),
      email: z.string().nullable(),
      name: z.string().nullable(),
      status: z.enum(STATUSES),
      expiresAt: timestamp.nullable(),
      activationLimit: z.int().nullable(),
      variant: z.string().nullable(),
      sites: z.array(z.string()),
      machines: z.array(z.string()),
      stripeSubscriptionId: z.string().nullable(),
    }),
  ),
  productValues: z.array(z.object({ value: z.string(), rows: z.int() })),
  variantValues: z.array(
    z.object({ value: z.string(), rows: z.int(), variant: z.string().nullable() }),
  ),
  warnings: z.array(
    z.object({ column: z.string(), message: z.string(), rows: z.int().nullable() }),
  ),
  errors: z.array(z.object({ row: z.int(), message: z.string() })),
  errorGroups: z.array(z.object({ message: z.string(), rows: z.array(z.int()) })),
};
