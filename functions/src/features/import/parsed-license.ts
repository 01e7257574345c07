// What passes between the two halves of an import. parse/ turns a file's rows into parsed licences
// without reading the database, and apply/ stores them. Each row ends with an outcome.
import type { License, Status } from "../../core/records/license";
import type { Variant } from "../../core/records/product";
import type { Column } from "../../shared/csv/columns";
import type { Installation } from "../activations/license-context";
import { isUsable } from "../licenses/status";
import { REMINDER_NOTICE, variantTermsOf } from "../licenses/store";

/** Something about a row that the seller should be told, though it is no error. */
export interface RowWarning {
  column: Column;
  message: string;
}

/** A site or machine that a row gives a seat, and when it was activated, if the file says. */
export type ImportedInstallation = Installation & { activatedAt?: number | null };

/** One licence, as a row describes it. */
export interface ParsedLicense {
  row: number;
  key: string;
  email: string | null;
  /** Every address in the row. An earlier import may have stored any one of them. */
  emails: string[];
  name: string | null;
  status: Status;
  expiresAt: number | null;
  createdAt: number | null;
  /** Null is unlimited. Undefined leaves it to the variant. */
  activationLimit: number | null | undefined;
  variant: Variant | undefined;
  quantity: number | undefined;
  installations: ImportedInstallation[];
  subscriptionId: string | null;
  externalIds: License["externalIds"];
  isTest: boolean;
  /**
   * Marks a key that was never sold, and so is never inserted. It is parsed only so that a repair
   * can suspend it, if an earlier import stored it.
   */
  isStock?: true;
  /** Whether the file has a column for each. If not, `status` or `expiresAt` is only a default. */
  hasColumn: { status: boolean; expiry: boolean };
  warnings: RowWarning[];
}

/** What becomes of one row. */
export type RowOutcome = { row: number; warnings?: RowWarning[] } & (
  { result: "imported" | "repaired" | "skipped" | "leftOut" } | { result: "error"; message: string }
);

export function rowRefused(row: number, message: string): RowOutcome {
  return { row, result: "error", message };
}

type ImportedFields = ReturnType<typeof variantTermsOf> &
  Pick<License, "email" | "name" | "hold" | "isTrial" | "expiresAt" | "remindedFor">;

/** Gives the fields of the licence that a row becomes. */
export function licenseFieldsOf(parsed: ParsedLicense, now: number): ImportedFields {
  const { email, name, status, expiresAt, activationLimit } = parsed;
  const terms = variantTermsOf(parsed.variant, parsed.quantity);
  const isPastExpiry = (expiresAt ?? Infinity) < now;
  return {
    ...terms,
    email,
    name,
    hold: isUsable(status) || (status === "expired" && isPastExpiry) ? null : status,
    isTrial: status === "trial",
    expiresAt,
    activationLimit: activationLimit === undefined ? terms.activationLimit : activationLimit,
    // An import sends no email, not even a reminder that would be due at once.
    remindedFor: (expiresAt ?? Infinity) - REMINDER_NOTICE <= now ? expiresAt : null,
  };
}

/**
 * Picks the installations that get a seat. A cancelled licence holds none, and a floating licence's
 * leases are not carried over.
 */
export function installationsKept(
  { installations }: Pick<ParsedLicense, "installations">,
  { hold, licenseType }: Pick<License, "hold" | "licenseType">,
): ImportedInstallation[] {
  return hold === "cancelled" || licenseType === "floating" ? [] : installations;
}
