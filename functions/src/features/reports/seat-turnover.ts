// Finds licences whose seats change hands unusually often, which suggests a shared key. A handover
// is a seat that one site or machine gave up and another took.
//
// The audit log already has every seat that was taken or freed, so an activation pays nothing for
// this. Two cheap filters come before the log is replayed, and each passes every licence that could
// be unusual.
import type { Query } from "@google-cloud/firestore";
import { z } from "zod";
import type { Scope } from "../../core/auth/scope";
import { loadAll, loadCount, loadEach, loadFields } from "../../core/db/reads";
import type { AuditEvent } from "../../core/records/audit";
import { type License, licenseRecord } from "../../core/records/license";
import type { Product } from "../../core/records/product";
import { timestamp } from "../../core/request/fields";
import { newestFirst } from "../../core/request/paging";
import { DAY, iso } from "../../shared/time";
import { unsealInstallationName } from "../activations/installation-history";
import { isForDevelopment } from "../activations/seats";
import { parseSite } from "../activations/site";

const FEWEST_UNUSUAL = 5;
const UNUSUAL_PER_SEAT = 2;

/** A seat being taken or freed. */
interface SeatEvent {
  kind: "taken" | "freed";
  /** The site or machine. Null if the audit row did not keep it, and then it matches no other. */
  installation: string | null;
}

interface HandoverCounts {
  handovers: number;
  /** Those in which either installation is unknown. */
  unnamed: number;
}

/**
 * Gives the fewest handovers that are unusual. With no limit, none are, as nobody has to give up a
 * seat to share the key.
 */
function unusualThreshold(activationLimit: number | null): number {
  return Math.max(FEWEST_UNUSUAL, UNUSUAL_PER_SEAT * (activationLimit ?? Infinity));
}

/**
 * Counts the handovers in `events`, which are oldest first. An installation that takes back its own
 * seat, as after a reinstall, makes none.
 */
function countHandovers(events: SeatEvent[]): HandoverCounts {
  const vacated: SeatEvent["installation"][] = [];
  const counts = { handovers: 0, unnamed: 0 };
  for (const { kind, installation } of events) {
    if (kind === "freed") {
      vacated.push(installation);
    } else if (installation !== null && vacated.includes(installation)) {
      vacated.splice(vacated.indexOf(installation), 1);
    } else if (vacated.length > 0) {
      counts.handovers += 1;
      if (vacated.shift() === null || installation === null) counts.unnamed += 1;
    }
  }
  return counts;
}

const WINDOW = 30 * DAY;
/** How many licences each stage takes on, and how many audit rows of one licence are replayed. */
const LIMITS = { scanned: 2000, counted: 200, replayed: 20, moves: 500 };
const [TAKEN, FREED] = ["license.activated", "license.deactivated"];

const turnoverLicense = licenseRecord
  .pick({ productId: true, email: true, name: true, activationLimit: true })
  .extend({
    licenseId: z.int(),
    handovers: z.int().describe("Seats that one site or machine gave up and another took"),
    places: z.int().describe("Different sites or machines that took a seat"),
    unnamed: z.int().describe("Handovers from before the audit log named sites and machines"),
  });
type TurnoverLicense = z.infer<typeof turnoverLicense>;

export const seatTurnoverView = z.object({
  since: timestamp,
  licenses: z.array(turnoverLicense).describe("Most handovers for each seat first"),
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

/** Keeps the licences that have freed enough seats to be unusual, the furthest over first. */
function likelyUnusual(counted: { license: Counters; freed: number }[]): Counters[] {
  return counted
    .map(({ license, freed }) => ({
      license,
      over: freed / unusualThreshold(license.activationLimit),
    }))
    .filter(({ license, over }) => over >= 1 && license.hold !== "cancelled")
    .sort((a, b) => b.over - a.over)
    .map(({ license }) => license);
}

/**
 * Turns an audit row into a seat event, or into none for a free development site. Older rows have
 * no `isDevSite`, and are judged by their address.
 */
function seatEventsOf(row: AuditEvent, license: License, product: Product): SeatEvent[] {
  const name = unsealInstallationName(row, license);
  const site = name?.includes("://") ? parseSite(name) : undefined;
  const looksFree = product.freeDevSites && site && isForDevelopment(product, site);
  if (row.details.isDevSite === true || looksFree) return [];
  return [{ kind: row.action === TAKEN ? "taken" : "freed", installation: site?.identity ?? name }];
}

/** Counts a licence's handovers from its audit rows. */
function replay(license: License, product: Product, rows: AuditEvent[]): TurnoverLicense {
  // Requests that shared a transaction share its time, and a seat is freed before it is taken.
  const rank = ({ action }: AuditEvent): number => Number(action === TAKEN);
  const events = rows
    .toSorted((a, b) => a.createdAt - b.createdAt || rank(a) - rank(b))
    .flatMap((row) => seatEventsOf(row, license, product));
  const installations = events.flatMap(
    ({ kind, installation }) => (kind === "taken" && installation) || [],
  );
  const { handovers, unnamed } = countHandovers(events);
  const figures = { handovers, unnamed, places: new Set(installations).size };
  return turnoverLicense.parse({ ...license, licenseId: license.id, ...figures });
}

/** Loads the licences with unusually many handovers in the last 30 days. Tests lower `limits`. */
export async function loadSeatTurnover(
  scope: Scope,
  productId: number | null,
  now: number,
  limits = LIMITS,
): Promise<z.infer<typeof seatTurnoverView>> {
  const since = now - WINDOW;
  const auditQuery = ({ id }: Counters, actions: string[]): Query<AuditEvent> =>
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
    .where("activationsMade", ">=", unusualThreshold(1))
    .orderBy("activationsMade", "desc");
  // First filter: the seats that each licence has ever freed, from its own counters.
  const scanned = await loadFields(mostActivated.limit(limits.scanned + 1), counters);
  const freedEver = atMost(limits.scanned, scanned).map((license) => ({
    license,
    freed: license.activationsMade - license.activationCount - license.devSiteCount,
  }));
  // Second filter: the seats that it freed within the window, from a count of its audit rows.
  const freedRecently = atMost(limits.counted, likelyUnusual(freedEver)).map(async (license) => ({
    license,
    freed: await loadCount(auditQuery(license, [FREED])),
  }));
  const replayed = atMost(limits.replayed, likelyUnusual(await Promise.all(freedRecently))).map(
    async (found) => {
      const [[license, product], rows] = await Promise.all([
        loadEach<[License, Product]>([
          scope.licenses.doc(found.keyHash),
          scope.productDoc(found.productId),
        ]),
        loadAll(auditQuery(found, [TAKEN, FREED]).limit(limits.moves + 1)),
      ]);
      return license && product ? replay(license, product, atMost(limits.moves, rows)) : [];
    },
  );

  const perSeat = (each: TurnoverLicense): number => each.handovers / (each.activationLimit ?? 1);
  const licenses = (await Promise.all(replayed))
    .flat()
    .filter(({ handovers, activationLimit }) => handovers >= unusualThreshold(activationLimit))
    .sort((a, b) => perSeat(b) - perSeat(a));
  return { since: iso(since), licenses, incomplete };
}
