// The pure rules for a licence's status, which is worked out on each read. In order, it comes from:
//   1. `hold`, a status that a person imposed, if that is `cancelled`.
//   2. `reversedPayments`: a refund or a dispute suspends it.
//   3. Any other `hold`, which is `suspended` or `expired`.
//   4. Its expiry date and grace days.
import { z } from "zod";
import { type License, type Status, STATUSES } from "../../core/records/license";
import { ApiError } from "../../shared/errors";
import { DAY } from "../../shared/time";

type StatusFields = Pick<
  License,
  "hold" | "isTrial" | "expiresAt" | "graceDays" | "reversedPayments"
>;

/** A status as a caller gives it. `revoked` is another name for `cancelled`. */
export const statusInput = z
  .enum([...STATUSES, "revoked"])
  .transform((status): Status => (status === "revoked" ? "cancelled" : status));

/** The last moment at which the licence works, grace included. Null is never. */
export function expiryWithGrace({ expiresAt, graceDays }: StatusFields): number | null {
  return expiresAt === null ? null : expiresAt + graceDays * DAY;
}

/** A licence's status at `now`. The stored `status` is only for queries, and may be behind. */
export function statusOf(license: StatusFields, now: number): Status {
  if (license.hold === "cancelled") return "cancelled";
  if (license.reversedPayments.length > 0) return "suspended";
  if (license.hold) return license.hold;
  if (now > (expiryWithGrace(license) ?? Infinity)) return "expired";
  return license.isTrial ? "trial" : "active";
}

export function isUsable(status: Status): status is "active" | "trial" {
  return status === "active" || status === "trial";
}

/**
 * Returns the licence with a new expiry. One in the future also undoes an expiry that a person
 * imposed.
 */
export function withExpiry<T extends StatusFields>(
  license: T,
  expiresAt: number | null,
  now: number,
): T {
  const revived = license.hold === "expired" && (expiresAt ?? Infinity) > now;
  return { ...license, expiresAt, hold: revived ? null : license.hold };
}

/** Returns the licence with the status that a person asks for, or throws if it cannot have that one. */
export function withStatus<T extends StatusFields>(license: T, wanted: Status, now: number): T {
  const refuse = (why: string): ApiError => new ApiError("invalid_status_change", why);
  const current = statusOf(license, now);
  // Suspending sets `hold` even if a dispute has suspended it, so that winning the dispute does not
  // lift it.
  if (wanted === current && wanted !== "suspended") return license;
  if (current === "cancelled") throw refuse("A cancelled licence cannot change its `status`.");
  if (wanted === "trial") throw refuse("A licence cannot change its `status` to trial.");
  if (wanted !== "active") return { ...license, hold: wanted };

  const active = { ...license, hold: null, isTrial: false, reversedPayments: [] };
  if (current === "expired" && statusOf(active, now) === "expired") {
    throw refuse("This licence is past its expiry. Move `expiresAt` forward to revive it.");
  }
  return active;
}

// `expiryEnds` says what an expiry takes away: the use of the software, or only later releases.

export type ExpiryFields = StatusFields &
  Pick<License, "expiryEnds" | "expiredByHandAt" | "createdAt">;

/**
 * Whether the software keeps working after expiry, and loses only updates. A trial never does,
 * whatever its variant.
 */
export function outlivesExpiry(license: Pick<License, "expiryEnds" | "isTrial">): boolean {
  return license.expiryEnds === "updates" && !license.isTrial;
}

/** Whether the software may run. */
export function works(license: ExpiryFields, now: number): boolean {
  const status = statusOf(license, now);
  return isUsable(status) || (status === "expired" && outlivesExpiry(license));
}

/** When the updates end, for a licence that outlives that. Null for any other, and for never. */
export function updatesUntil(license: ExpiryFields): number | null {
  if (!outlivesExpiry(license)) return null;
  if (license.hold !== "expired") return license.expiresAt;
  // `expiredByHandAt` is null on a licence that was created expired, and in format 1.
  return Math.min(license.expiredByHandAt ?? license.createdAt, license.expiresAt ?? Infinity);
}

/**
 * The latest `publishedAt` of a release that the licence covers. Within its grace days it gets all
 * of them.
 */
export function updateCutoff(license: ExpiryFields, now: number): number {
  return statusOf(license, now) === "expired" ? (updatesUntil(license) ?? -Infinity) : Infinity;
}
