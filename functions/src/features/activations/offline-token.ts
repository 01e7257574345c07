import type { JWTPayload } from "jose";
import { z } from "zod";
import type { License } from "../../core/records/license";
import { type Product, variantOf } from "../../core/records/product";
import type { Seat } from "../../core/records/seat";
import type { RequestContext } from "../../core/request/context";
import { flag, line } from "../../core/request/fields";
import { DAY, isoOrNull, SECOND } from "../../shared/time";
import { metadataOf } from "../licenses/metadata";
import { expiryWithGrace, outlivesExpiry, statusOf, updatesUntil } from "../licenses/status";
import { presentMeters } from "../usage/meters";
import type { LicenseContext } from "./license-context";

export const tokenFields = z
  .object({
    offlineToken: flag,
    nonce: line(200),
    signingKeyIds: z
      .array(line(100))
      .max(50)
      .describe("The `kid` of each key that the caller has pinned"),
  })
  .partial();

export function endOfUse(license: License, now: number): number {
  if (outlivesExpiry(license)) return Infinity;
  const expiry = license.expiresAt ?? Infinity;
  // Within its grace days a licence works, and so must its token.
  return now <= expiry ? expiry : (expiryWithGrace(license) ?? Infinity);
}

/** The soonest of the offline window's end, the lease's end and the licence's. */
function tokenEnd(product: Product, license: License, seat: Seat, now: number): number {
  const licenseEnd = endOfUse(license, now);
  return Math.min(now + product.offlineDays * DAY, seat.leaseEndsAt ?? Infinity, licenseEnd);
}

export function tokenClaimsOf(
  { product, license, installation: place }: LicenseContext,
  now: number,
  end: number,
): JWTPayload {
  return {
    aud: product.slug,
    sub: String(license.id),
    seat: place.site?.identity ?? place.machineFingerprint,
    status: statusOf(license, now),
    features: variantOf(product, license)?.features ?? [],
    updatesUntil: isoOrNull(updatesUntil(license)),
    expiresAt: isoOrNull(license.expiresAt),
    metadata: metadataOf(license),
    iat: Math.floor(now / SECOND),
    exp: Math.floor(end / SECOND),
  };
}

/** A signed statement that this place holds a working seat, if it does and one was asked for. */
export async function issueOfflineToken(
  claim: LicenseContext,
  request: z.infer<typeof tokenFields>,
  { settings, admitted }: RequestContext,
): Promise<string | undefined> {
  if (!claim.seat || !(request.offlineToken || request.nonce)) return undefined;
  // The first token of all makes the signing key, which is a write.
  await admitted;
  const now = Date.now();
  const end = tokenEnd(claim.product, claim.license, claim.seat, now);
  const meters = presentMeters(claim.product, claim.license, now);
  const claims = {
    ...tokenClaimsOf(claim, now, end),
    ...(meters.length > 0 && { meters }),
    nonce: request.nonce,
  };
  // Loaded here, as most validations ask for no token and should not pay for the library.
  const { signToken } = await import("../access/signing-keys");
  return signToken(settings, claims, request.signingKeyIds);
}
