import type { License } from "../../core/records/license";
import { DAY } from "../../core/time";
import { statusOf, withExpiry } from "./status";

export const OUTCOMES = [
  "extended",
  "revived",
  "still_suspended",
  "never_expires",
  "cancelled",
  "billed_by_stripe",
] as const;

type Outcome = (typeof OUTCOMES)[number];

/** A later date cannot be written in a reply. Other systems use one this late for "never". */
const YEAR_10000 = Date.UTC(10000, 0);

/** What adding days does to a licence. `extended` is absent where it is left as it was. */
export function extension(
  license: License,
  days: number,
  now: number,
): { outcome: Outcome; extended?: License } {
  const status = statusOf(license, now);
  // Days that were added to a date long past would give the customer nothing.
  const expiresAt = Math.max(license.expiresAt ?? Infinity, now) + days * DAY;
  if (status === "cancelled") return { outcome: "cancelled" };
  if (expiresAt >= YEAR_10000) return { outcome: "never_expires" };
  // Stripe would charge on the same day as before, and the period that it sold would swallow these.
  if (license.subscription?.renews) return { outcome: "billed_by_stripe" };

  const extended = withExpiry(license, expiresAt, now);
  if (status === "suspended") return { outcome: "still_suspended", extended };
  return { outcome: status === "expired" ? "revived" : "extended", extended };
}
