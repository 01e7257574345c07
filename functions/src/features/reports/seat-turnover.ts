import type { Query } from "@google-cloud/firestore";
import { z } from "zod";
import type { Scope } from "../../core/auth/scope";
import { loadAll, loadCount, loadEach } from "../../core/db/reads";
import type { AuditEvent } from "../../core/records/audit";
import { type License, licenseRecord } from "../../core/records/license";
import type { Product } from "../../core/records/product";
import { timestamp } from "../../core/request/fields";
import { newestFirst } from "../../core/request/paging";
import { DAY, iso } from "../../shared/time";
import { unsealInstallationName } from "../activations/installation-history";
import { isForDevelopment } from "../activations/seats";
import { parseSite } from "../activations/site";
import { readFields } from "./load-fields";

// A handover is a seat that one site or machine gave up, and another took. These rules are pure.

const FEWEST_UNUSUAL = 5;
const UNUSUAL_PER_SEAT = 2;

export interface Move {
  kind: "taken" | "freed";
  /** Null where the audit row did not keep it. Such a place is like no other. */
  place: string | null;
}

export interface Handovers {
  handovers: number;
  /** Those in which either place is unknown. */
  unnamed: number;
}

/** How many handovers are unusual. With no limit, nobody has to give a seat up to share a key. */
export function unusualFrom(activationLimit: number | null): number {
  return Math.max(FEWEST_UNUSUAL, UNUSUAL_PER_SEAT * (activationLimit ?? Infinity));
}

/** `moves` are oldest first. A place that takes back its own seat, as after a reinstall, is none. */
export function handoversIn(moves: Move[]): Handovers {
  const vacated: Move["place"][] = [];
  const tally = { handovers: 0, unnamed: 0 };
  for (const { kind, place } of moves) {
    if (kind === "freed") vacated.push(place);
    else if (place !== null && vacated.includes(place)) vacated.splice(vacated.indexOf(place), 1);
    else if (vacated.length > 0) {
      tally.handovers += 1;
      if (vacated.shift() === null || place === null) tally.unnamed += 1;
    }
  }
  return tally;
}

// The audit log already has every seat that was taken or freed, so an activation pays nothing for
// this. Two cheap sieves come first, and each passes every licence that could be unusual.

const WINDOW = 30 * DAY;
/** How many licences each step takes on, and how many rows of one licence are replayed. */
const LIMITS = { scanned: 2000, counted: 200, replayed: 20, moves: 500 };
const [TAKEN, FREED] = ["license.activated", "license.deactivated"];

const busyLicense = licenseRecord
  .pick({ productId: true, email: true, name: true, activationLimit: true })
  .extend({
    licenseId: z.int(),
    handovers: z.int().describe("Seats that one site or machine gave up and another took"),
    places: z.int().describe("Different sites or machines that took a seat"),
    unnamed: z.int().describe("Handovers from before the audit log named places"),
  });
type BusyLicense = z.infer<typeof busyLicense>;

export const seatTurnover = z.object({
  since: timestamp,
  licenses: z.array(busyLicense).describe("Most handovers for each seat first"),
  incomplete: z.boolean().describe("A limit was reached, so there may be more"),
});

const counters = licenseRecord.pick({
  id: true,
  productId: true,
  keyHash: true,
  hold: true,
  activationLimit: true,
  activationCount: true,
  devSiteCount: true,
  activationsMade: true,
});
type Counters = z.infer<typeof counters>;

/** Those that have freed enough seats to be unusual, the furthest over first. */
function suspects(counted: { license: Counters; freed: number }[]): Counters[] {
  return counted
    .map(({ license, freed }) => ({ license, over: freed / unusualFrom(license.activationLimit) }))
    .filter(({ license, over }) => over >= 1 && license.hold !== "cancelled")
    .sort((a, b) => b.over - a.over)
    .map(({ license }) => license);
}

/** None for a free development site. Older rows do not say so, and are judged by their address. */
function movesIn(row: AuditEvent, license: License, product: Product): Move[] {
  const name = unsealInstallationName(row, license);
  const site = name?.includes("://") ? parseSite(name) : undefined;
  const looksFree = product.freeDevSites && site && isForDevelopment(product, site);
  if (row.details.isDevSite === true || looksFree) return [];
  return [{ kind: row.action === TAKEN ? "taken" : "freed", place: site?.identity ?? name }];
}

function replay(license: License, product: Product, rows: AuditEvent[]): BusyLicense {
  // Requests that shared a transaction share its time, and a seat is freed before it is taken.
  const rank = ({ action }: AuditEvent): number => Number(action === TAKEN);
  const moves = rows
    .toSorted((a, b) => a.createdAt - b.createdAt || rank(a) - rank(b))
    .flatMap((row) => movesIn(row, license, product));
  const takers = moves.flatMap(({ kind, place }) => (kind === "taken" && place) || []);
  const figures = { ...handoversIn(moves), places: new Set(takers).size };
  return busyLicense.parse({ ...license, licenseId: license.id, ...figures });
}

export async function loadSeatTurnover(
  scope: Scope,
  productId: number | null,
  now: number,
  limits = LIMITS,
): Promise<z.infer<typeof seatTurnover>> {
  const since = now - WINDOW;
  const rowsOf = ({ id }: Counters, actions: string[]): Query<AuditEvent> =>
    newestFirst(
      scope.auditLog
        .where("licenseId", "==", id)
        .where("action", "in", actions)
        .where("createdAt", ">=", since),
    );
  let incomplete = false;
  function atMost<T>(limit: number, list: T[]): T[] {
    incomplete ||= list.length > limit;
    return list.slice(0, limit);
  }

  const mostActivated = scope
    .visible(scope.licenses, productId)
    .where("licenseType", "==", "standard")
    .where("activationsMade", ">=", unusualFrom(1))
    .orderBy("activationsMade", "desc");
  const scanned = await readFields(mostActivated.limit(limits.scanned + 1), counters);
  const ever = atMost(limits.scanned, scanned).map((license) => ({
    license,
    freed: license.activationsMade - license.activationCount - license.devSiteCount,
  }));
  const lately = atMost(limits.counted, suspects(ever)).map(async (license) => ({
    license,
    freed: await loadCount(rowsOf(license, [FREED])),
  }));
  const replayed = atMost(limits.replayed, suspects(await Promise.all(lately))).map(
    async (found) => {
      const [[license, product], rows] = await Promise.all([
        loadEach<[License, Product]>([
          scope.licenses.doc(found.keyHash),
          scope.productDoc(found.productId),
        ]),
        loadAll(rowsOf(found, [TAKEN, FREED]).limit(limits.moves + 1)),
      ]);
      return license && product ? replay(license, product, atMost(limits.moves, rows)) : [];
    },
  );

  const perSeat = (each: BusyLicense): number => each.handovers / (each.activationLimit ?? 1);
  const licenses = (await Promise.all(replayed))
    .flat()
    .filter(({ handovers, activationLimit }) => handovers >= unusualFrom(activationLimit))
    .sort((a, b) => perSeat(b) - perSeat(a));
  return { since: iso(since), licenses, incomplete };
}
