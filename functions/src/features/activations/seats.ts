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

/** The last-seen time is refreshed at most hourly, to save writes. */
export function wasSeenRecently(seat: Seat, now: number): boolean {
  return now - seat.lastSeenAt < HOUR;
}

export function leaseEndOf(
  product: Product,
  license: Pick<License, "licenseType">,
  now: number,
): number | null {
  return license.licenseType === "floating" ? now + product.leaseSeconds * SECOND : null;
}

type Holder = Pick<
  License,
  "id" | "productId" | "keyHash" | "seatRound" | "licenseType" | "devSiteCount"
>;

export function isForDevelopment({ devSites }: Product, { isDev, host }: Site): boolean {
  return isDev || devSites.some((pattern) => matchesPattern(host, pattern));
}

/** What finds a seat: its site with or without the port, and its machine with or without a domain. */
export function seatSearchTermsOf({
  siteUrl,
  hostname,
}: Pick<Seat, "siteUrl" | "hostname">): string[] {
  const site = siteUrl === null ? undefined : parseSite(siteUrl);
  const name = foldText(hostname ?? "");
  const terms = [site?.identity, site?.host, name, name.split(".")[0]];
  return [...new Set(terms.flatMap((term) => term || []))];
}

export function newSeat(product: Product, license: Holder, place: Installation, now: number): Seat {
  const { site, ...machine } = place;
  const siteUrl = site?.url ?? null;
  const leaseEndsAt = leaseEndOf(product, license, now);
  const hasFreePlace =
    product.freeDevSites && leaseEndsAt === null && license.devSiteCount < MAX_DEV_SITES;
  return {
    id: randomId(),
    slot: seatDocId(license.keyHash, place),
    licenseId: license.id,
    productId: license.productId,
    round: license.seatRound,
    siteUrl,
    folder: site?.folder ?? null,
    ...machine,
    isDevSite: hasFreePlace && site !== null && isForDevelopment(product, site),
    leaseEndsAt,
    airGapUntil: null,
    activatedAt: now,
    lastSeenAt: now,
    version: null,
    versionChanges: null,
    searchTerms: seatSearchTermsOf({ ...machine, siteUrl }),
  };
}

/** The licence's counts with one seat more, or one fewer. */
export function withSeatCounted<T extends SeatCounts>(license: T, seat: Seat, step: 1 | -1): T {
  const counter = seat.isDevSite ? "devSiteCount" : "activationCount";
  const activationsMade = license.activationsMade + Math.max(step, 0);
  return { ...license, [counter]: license[counter] + step, activationsMade };
}

export function saveSeatCounts(
  { tx }: Change,
  scope: Scope,
  license: License,
  condition: Precondition = { exists: true },
): void {
  const { activationCount, devSiteCount, activationsMade, sealedHistoryKey } = license;
  const counts = { activationCount, devSiteCount, activationsMade, sealedHistoryKey };
  tx.update(scope.licenses.doc(license.keyHash), counts, condition);
}
