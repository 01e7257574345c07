import type { License, Status } from "../../core/records/license";
import type { Variant } from "../../core/records/product";
import type { Column } from "../../shared/csv/columns";
import type { Installation } from "../activations/license-context";
import { isUsable } from "../licenses/status";
import { REMINDER_NOTICE, variantTermsOf } from "../licenses/store";

/** Something about a row that the seller should hear, though it is no error. */
export interface Doubt {
  column: Column;
  message: string;
}

export type HeldPlace = Installation & { activatedAt?: number | null };

/** One licence, as a row describes it. */
export interface Entry {
  row: number;
  key: string;
  email: string | null;
  /** Every address in the row, any of which an earlier import may have taken. */
  emails: string[];
  name: string | null;
  status: Status;
  expiresAt: number | null;
  createdAt: number | null;
  /** Undefined leaves it to the variant. */
  activationLimit: number | null | undefined;
  variant: Variant | undefined;
  quantity: number | undefined;
  places: HeldPlace[];
  subscriptionId: string | null;
  externalIds: License["externalIds"];
  isTest: boolean;
  /** Never sold, so never stored. It is here for a repair to stop, if an earlier import took it in. */
  isStock?: true;
  /** Whether the file has a column for each. If not, the value above is only a default. */
  states: { status: boolean; expiry: boolean };
  doubts: Doubt[];
}

/** What becomes of one row. */
export type Outcome = { row: number; doubts?: Doubt[] } & (
  { result: "imported" | "repaired" | "skipped" | "leftOut" } | { result: "error"; message: string }
);

export function refused(row: number, message: string): Outcome {
  return { row, result: "error", message };
}

type Fields = ReturnType<typeof variantTermsOf> &
  Pick<License, "email" | "name" | "hold" | "isTrial" | "expiresAt" | "remindedFor">;

/** The licence that the row becomes. */
export function fieldsOf(entry: Entry, now: number): Fields {
  const { email, name, status, expiresAt, activationLimit } = entry;
  const terms = variantTermsOf(entry.variant, entry.quantity);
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

/** A cancelled licence holds no seats, and a lease is not carried over. */
export function placesKept(
  { places }: Pick<Entry, "places">,
  { hold, licenseType }: Pick<License, "hold" | "licenseType">,
): HeldPlace[] {
  return hold === "cancelled" || licenseType === "floating" ? [] : places;
}
