// Counts seats by version without reading the seats: it finds the versions in use, and then asks
// Firestore to count each.
import type { Query } from "@google-cloud/firestore";
import { z } from "zod";
import type { Scope } from "../../core/auth/scope";
import { loadAll, loadCount } from "../../core/db/reads";
import type { Product } from "../../core/records/product";
import type { Seat } from "../../core/records/seat";
import { productRef } from "../../core/request/fields";
import { operation } from "../../core/request/operation";
import { finishSeatSweeps } from "../activations/stored-seats";
import { newestVersionFirst } from "../releases/offer";
import { loadReleaseEntries } from "../releases/store";
import { compareVersions } from "../releases/version";

const MAX_VERSIONS = 50;
const SAMPLED_SEATS = 200;

const versionCount = z.object({ version: z.string(), seats: z.int() });
type VersionCount = z.infer<typeof versionCount>;

/**
 * Loads the versions in use, in text order, up to one more than `MAX_VERSIONS`. It steps through
 * the index from one version to the next: one read each, however many seats there are.
 */
async function loadFirstVersions(seats: Query<Seat>): Promise<string[]> {
  const found: string[] = [];
  while (found.length <= MAX_VERSIONS) {
    const [next] = await loadAll(seats.where("version", ">", found.at(-1) ?? "").limit(1));
    if (!next?.version) break;
    found.push(next.version);
  }
  return found;
}

/**
 * Loads the versions of a sample of seats and of the newest releases, for when there are too many
 * to step through. Otherwise made-up versions that sort first would hide the real ones. Seats are
 * named by a hash, so the first of them are a fair sample.
 */
async function loadLikelyVersions(scope: Scope, product: Product): Promise<string[]> {
  const [sample, entries] = await Promise.all([
    loadAll(scope.visible(scope.seats, product.id).limit(SAMPLED_SEATS)),
    loadReleaseEntries(scope, product),
  ]);
  const released = newestVersionFirst(entries).slice(0, MAX_VERSIONS);
  return [...sample, ...released].flatMap(({ version }) => version?.replace(/^v/i, "") ?? []);
}

/**
 * Picks the versions with the most seats. `1.2` and `1.2.0` are one version, listed under the
 * spelling that more seats use.
 */
function mostUsed(counted: VersionCount[]): VersionCount[] {
  const bySeats = (a: VersionCount, b: VersionCount): number => b.seats - a.seats;
  const merged: VersionCount[] = [];
  for (const { version, seats } of counted.filter(({ seats }) => seats > 0).sort(bySeats)) {
    const same = merged.find((other) => compareVersions(other.version, version) === 0);
    if (same) same.seats += seats;
    else merged.push({ version, seats });
  }
  return merged.sort(bySeats).slice(0, MAX_VERSIONS);
}

export const getVersions = operation({
  summary: "Count a product's seats by the version that each last reported",
  access: "read",
  readOnly: true,
  input: { productId: productRef },
  output: {
    versions: z.array(versionCount).describe(`Newest first. At most ${MAX_VERSIONS}`),
    other: z.int().describe("Seats on versions that did not fit in that list"),
    unreported: z.int().describe("Seats that have never reported a version"),
    total: z.int(),
  },
  async run({ productId }, { scope }) {
    const product = await scope.loadProduct(productId);
    const seats = scope.visible(scope.seats, product.id);
    // Delete any freed seats that are still stored, as no query tells them from the rest.
    await finishSeatSweeps(scope);

    const now = Date.now();
    const lapsed = (query: Query<Seat>): Query<Seat> => query.where("leaseEndsAt", "<=", now);
    const [stored, allLapsed, reporting, first] = await Promise.all([
      loadCount(seats),
      loadCount(lapsed(seats)),
      loadCount(seats.where("version", ">", "")),
      loadFirstVersions(seats),
    ]);
    const hasTooMany = first.length > MAX_VERSIONS;
    const names = new Set(
      hasTooMany ? [...first, ...(await loadLikelyVersions(scope, product))] : first,
    );

    async function loadVersionCount(version: string): Promise<VersionCount> {
      const onVersion = seats.where("version", "==", version);
      const [all, lapsedCount] = await Promise.all([
        loadCount(onVersion),
        allLapsed && loadCount(lapsed(onVersion)),
      ]);
      return { version, seats: all - lapsedCount };
    }
    const [counted, lapsedReporting] = await Promise.all([
      Promise.all([...names].map(loadVersionCount)),
      allLapsed && loadCount(lapsed(seats).where("version", ">", "").orderBy("version")),
    ]);
    const versions = mostUsed(counted).sort((a, b) => compareVersions(b.version, a.version));
    const listed = versions.reduce((sum, each) => sum + each.seats, 0);

    // The counts are not of one instant, so a difference can dip below zero.
    const other = Math.max(0, reporting - lapsedReporting - listed);
    const unreported = Math.max(0, stored - allLapsed - listed - other);
    return { versions, other, unreported, total: listed + other + unreported };
  },
});
