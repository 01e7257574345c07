// The entitlement is what shipped software is told about its licence. Nothing in it names the customer.
import { z } from "zod";
import { type License, STATUSES } from "../../core/records/license";
import { LICENSE_TYPES, variantOf } from "../../core/records/product";
import { timestamp } from "../../core/request/fields";
import { isoOrNull } from "../../shared/time";
import { metadataOf, metadataView } from "../licenses/metadata";
import { statusOf, updatesUntil } from "../licenses/status";
import { meterView, presentMeters } from "../usage/meters";
import type { LicenseContext } from "./license-context";

/** A licence's status, and how many of its seats are taken. */
export const seatCountView = z.object({
  status: z.enum(STATUSES),
  activationCount: z.int(),
  activationLimit: z.int().nullable(),
});

export const entitlementView = seatCountView.extend({
  licenseType: z.enum(LICENSE_TYPES),
  expiresAt: timestamp.nullable(),
  updatesUntil: timestamp.nullable().describe("Set if the licence keeps working past its expiry"),
  productVersion: z.string().nullable(),
  leaseSeconds: z.int().nullable(),
  leaseExpiresAt: timestamp.nullable(),
  isTrial: z.boolean(),
  trialEnds: timestamp.nullable(),
  tier: z.object({ label: z.string(), features: z.array(z.string()) }).nullable(),
  metadata: metadataView,
  meters: z.array(meterView),
});

export function presentSeatCount(license: License, now: number): z.infer<typeof seatCountView> {
  const { activationCount, activationLimit } = license;
  return { status: statusOf(license, now), activationCount, activationLimit };
}

export function presentEntitlement(
  { product, license, seat }: LicenseContext,
  now: number,
): z.infer<typeof entitlementView> {
  const variant = variantOf(product, license);
  const expiresAt = isoOrNull(license.expiresAt);
  return {
    ...presentSeatCount(license, now),
    licenseType: license.licenseType,
    expiresAt,
    updatesUntil: isoOrNull(updatesUntil(license)),
    productVersion: product.currentVersion,
    leaseSeconds: license.licenseType === "floating" ? product.leaseSeconds : null,
    leaseExpiresAt: isoOrNull(seat?.leaseEndsAt ?? null),
    isTrial: license.isTrial,
    trialEnds: license.isTrial ? expiresAt : null,
    tier: variant ? { label: variant.name, features: variant.features } : null,
    metadata: metadataOf(license),
    meters: presentMeters(product, license, now),
  };
}
