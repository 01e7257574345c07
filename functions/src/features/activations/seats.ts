// A seat is one installation's use of a licence, which the API calls an activation. This file
// makes, counts and presents seats.
import type { Precondition } from "@google-cloud/firestore";
import { z } from "zod";
import type { Scope } from "../../core/auth/scope";
import { randomId } from "../../core/crypto/secrets";
import type { Change } from "../../core/db/change";
import type { License } from "../../core/records/license";
import type { Product } from "../../core/records/product";
import { type Seat, seatRecord } from "../../core/records/seat";
import { timestamp } from "../../core/request/fields";
import { HOUR, iso, isoOrNull, SECOND } from "../../shared/time";
import { foldText } from "../licenses/search/terms";
import { type Installation, seatDocId } from "./license-context";
import { matchesPattern, parseSite, type Site } from "./site";

/** How many development sites a licence may have outside its limit. Any more take ordinary seats. */
const MAX_DEV_SITES = 10;

export type SeatCounts = Pick<License, "activationCount" | "devSiteCount" | "activationsMade">;

export const activationView = seatRecord
  .pick({
    id: true,
    licenseId: true,
    siteUrl: true,
    machineFingerprint: true,
    hostname: true,
    serverFingerprint: true,
    isDevSite: true,
    version: true,
  })
  .extend({
    activatedAt: timestamp,
    lastChecked: timestamp,
    leaseExpiresAt: timestamp.nullable(),
    airGapUntil: timestamp.nullable().describe("When its licence file lapses, or lapsed"),
  });

export function presentSeat(seat: Seat): z.infer<typeof activationView> {
  const times = { activatedAt: iso(seat.activatedAt), lastChecked: iso(seat.lastSeenAt) };
  return activationView.parse({
    ...seat,
    ...times,
    leaseExpiresAt: isoOrNull(seat.leaseEndsAt),
    airGapUntil: isoOrNull(seat.airGapUntil),
  });
}

/**
 * Whether a seat was seen within the hour. Its last-seen time is refreshed no more often, to save
 * writes.
 */
export function wasSeenRecently(seat: Seat, now: number): boolean {
  return now - seat.lastSeenAt < HOUR;
}

/** When a lease that starts now would end. Null for a standard licence, whose seats last. */
export function leaseEndOf(
  product: Product,
  license: Pick<License, "licenseType">,
  now: number,
): number | null {
  return license.licenseType === "floating" ? now + product.leaseSeconds * SECOND : null;
}

type SeatLicense = Pick<
  License,
  "id" | "productId" | "keyHash" | "seatRound" | "licenseType" | "devSiteCount"
>;

/** Whether a site is for development, by its own address or by the product's `devSites`. */
export function isForDevelopment({ devSites }: Product, { isDev, host }: Site): boolean {
  return isDev || devSites.some((pattern) => matchesPattern(host, pattern));
}

/**
 * The search terms of a seat: its site with and without the port, and its hostname with and without
 * a domain.
 */
export function seatSearchTermsOf({
  siteUrl,
  hostname,
}: Pick<Seat, "siteUrl" | "hostname">): string[] {
  const site = siteUrl === null ? undefined : parseSite(siteUrl);
  const name = foldText(hostname ?? "");
  const terms = [site?.identity, site?.host, name, name.split(".")[0]];
  return [...new Set(terms.flatMap((term) => term || []))];
}

/** Makes the seat that an installation would take. It does not check for room, count or store it. */
export function newSeat(
  product: Product,
  license: SeatLicense,
  installation: Installation,
  now: number,
): Seat {
  const { site, ...machine } = installation;
  const siteUrl = site?.url ?? null;
  const leaseEndsAt = leaseEndOf(product, license, now);
  const hasDevSiteRoom =
    product.freeDevSites && leaseEndsAt === null && license.devSiteCount < MAX_DEV_SITES;
  return {
    id: randomId(),
    // The id of the seat's own document.
    slot: seatDocId(license.keyHash, installation),
    licenseId: license.id,
    productId: license.productId,
    // The seat is held only while this matches the licence's `seatRound`.
    round: license.seatRound,
    siteUrl,
    folder: site?.folder ?? null,
    ...machine,
    isDevSite: hasDevSiteRoom && site !== null && isForDevelopment(product, site),
    leaseEndsAt,
    airGapUntil: null,
    activatedAt: now,
    lastSeenAt: now,
    version: null,
    versionChanges: null,
    searchTerms: seatSearchTermsOf({ ...machine, siteUrl }),
  };
}

/** Returns the licence with one seat more, or one fewer, in its counts. */
export function withSeatCounted<T extends SeatCounts>(license: T, seat: Seat, step: 1 | -1): T {
  const counter = seat.isDevSite ? "devSiteCount" : "activationCount";
  const activationsMade = license.activationsMade + Math.max(step, 0);
  return { ...license, [counter]: license[counter] + step, activationsMade };
}

/** Writes a licence's seat counts and its history key, and none of its other fields. */
export function saveSeatCounts(
  { tx }: Change,
  scope: Scope,
  license: License,
  precondition: Precondition = { exists: true },
): void {
  const { activationCount, devSiteCount, activationsMade, sealedHistoryKey } = license;
  const counts = { activationCount, devSiteCount, activationsMade, sealedHistoryKey };
  tx.update(scope.licenses.doc(license.keyHash), counts, precondition);
}
