import type { License } from "../../core/records/license";
import type { Product } from "../../core/records/product";
import type { Seat } from "../../core/records/seat";
import { ApiError } from "../../shared/errors";
import { type ExpiryFields, statusOf, works } from "../licenses/status";

/** In the order in which they apply. */
const REASONS = {
  license_cancelled: "This licence has been cancelled.",
  license_suspended: "This licence is suspended.",
  license_expired: "This licence has expired.",
  not_activated: "This licence is not activated here.",
  fingerprint_mismatch: "This licence was activated on a different server.",
};

export type Refusal = keyof typeof REASONS;
type StatusRefusal = Extract<Refusal, `license_${string}`>;
export const REFUSALS = Object.keys(REASONS) as [Refusal, ...Refusal[]];

interface Facts {
  product: Pick<Product, "requireActivation" | "requireFingerprint">;
  license: ExpiryFields & Pick<License, "licenseType">;
  seat: Pick<Seat, "serverFingerprint"> | undefined;
  installation: { serverFingerprint: string | null };
}

export function statusRefusal(license: ExpiryFields, now: number): StatusRefusal | null {
  if (works(license, now)) return null;
  const status = statusOf(license, now);
  return status === "cancelled" || status === "suspended" ? `license_${status}` : "license_expired";
}

/** Why the licence does not work in this place, or null if it does. */
export function verdict(
  { product, license, seat, installation: place }: Facts,
  now: number,
): Refusal | null {
  const refusal = statusRefusal(license, now);
  if (refusal) return refusal;
  if (!seat)
    return product.requireActivation || license.licenseType === "floating" ? "not_activated" : null;
  // A seat taken before the product asked for fingerprints has none to compare with.
  const bound = product.requireFingerprint ? seat.serverFingerprint : null;
  return bound !== null && bound !== place.serverFingerprint ? "fingerprint_mismatch" : null;
}

/** Whether the licence has no room for this new seat, once `lapsed` leases are cleared away. */
export function isFull(
  { activationCount, activationLimit }: Pick<License, "activationCount" | "activationLimit">,
  seat: Pick<Seat, "isDevSite">,
  lapsed = 0,
): boolean {
  return !seat.isDevSite && activationCount - lapsed >= (activationLimit ?? Infinity);
}

/** Whether a site that wants a seat has left out a fingerprint that the product needs. */
export function lacksFingerprint(
  product: Facts["product"],
  place: Facts["installation"] & { site: object | null },
): boolean {
  return product.requireFingerprint && place.site !== null && !place.serverFingerprint;
}

export function refusalError(refusal: Refusal): ApiError {
  return new ApiError(refusal, REASONS[refusal]);
}
