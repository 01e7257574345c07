import { Filter, type Query } from "@google-cloud/firestore";
import { z } from "zod";
import type { Scope } from "../../../core/auth/scope";
import { inLists, loadAll, loadCount } from "../../../core/db/reads";
import type { License, Status } from "../../../core/records/license";
import { integer, productRef } from "../../../core/request/fields";
import { DAY } from "../../../shared/time";
import { seatStateOf } from "../../activations/license-context";
import { parseSite, type Site } from "../../activations/site";
import { markAllExpired } from "../expiry-jobs";
import { isUsable, statusInput } from "../status";
import { type Matches, NEWEST_FIRST, ordered, SOONEST_FIRST } from "./matches";
import { foldText, queryTermsOf } from "./terms";

/** A name such as `localhost` may be on every licence. */
const MAX_SEATS = 500;
const MAX_HOSTNAME_LENGTH = 255;

// A seat that was stored without search terms is found by the fields that it has. Those must match
// exactly, so each likely spelling is asked for.

function urlSpellings({ identity, folder }: Site): string[] {
  const origins = ["https://", "http://", "https://www.", "http://www."].map((s) => s + identity);
  return folder ? origins.flatMap((origin) => [origin, origin + folder]) : origins;
}

function nameSpellings(name: string): string[] {
  const lower = name.toLowerCase();
  const capitalised = lower.replace(/(?<=^|[ _-])\p{L}/gu, (letter) => letter.toUpperCase());
  return [...new Set([name, lower, name.toUpperCase(), capitalised])];
}

function seatFilter(search: string): Filter {
  // An email address would parse as a user's name and a host.
  const site = /^[^/]*@/.test(search) ? undefined : parseSite(search);
  const terms = new Set([foldText(search), ...(site ? [site.identity] : [])]);
  const names = search.length > MAX_HOSTNAME_LENGTH ? [] : nameSpellings(search);
  const urls = site ? urlSpellings(site) : [];
  return Filter.or(
    Filter.where("searchTerms", "array-contains-any", [...terms]),
    ...names.map((name) => Filter.where("hostname", "==", name)),
    ...urls.map((url) => Filter.where("siteUrl", "==", url)),
  );
}

/** The licence whose id this is, and those that hold a seat on this site or machine. */
export async function loadByIdOrSeat(
  scope: Scope,
  productId: number | null,
  search: string,
): Promise<{ licenses: License[]; incomplete: boolean }> {
  const seats = await loadAll(
    scope
      .visible(scope.seats, productId)
      .where(seatFilter(search))
      .limit(MAX_SEATS + 1),
  );
  const typedIds = /^\d{1,15}$/.test(search) ? [Number(search)] : [];
  const ids = [...new Set([...typedIds, ...seats.map(({ licenseId }) => licenseId)])];
  const visible = scope.visible(scope.licenses, productId);
  const found = await Promise.all(
    inLists(ids).map((some) => loadAll(visible.where("id", "in", some))),
  );

  const now = Date.now();
  const isSought = (license: License): boolean =>
    typedIds.includes(license.id) || seats.some((seat) => seatStateOf(license, seat, now).seat);
  return { licenses: found.flat().filter(isSought), incomplete: seats.length > MAX_SEATS };
}

const WORKING: Status[] = ["active", "trial"];
/** How many licences are read to apply a search and the expiry filter together. */
const MAX_SIFTED = 1000;

export const licenseFilters = z
  .object({
    status: statusInput,
    productId: productRef,
    search: z.string().trim().max(1000),
    expiringWithinDays: integer(1, 3650).describe(
      "Working licences that expire by then and do not renew by themselves, soonest first",
    ),
  })
  .partial();

function expiring(
  licenses: Query<License>,
  status: Status | undefined,
  by: number,
): Query<License> {
  const willNotRenew = Filter.or(
    Filter.where("subscription", "==", null),
    Filter.where("subscription.renews", "==", false),
  );
  return licenses
    .where("status", "in", status ? [status] : WORKING)
    .where(willNotRenew)
    .where("expiresAt", "<=", by);
}

function isExpiring({ status, subscription, expiresAt }: License, by: number): boolean {
  return isUsable(status) && !subscription?.renews && (expiresAt ?? Infinity) <= by;
}

/** No index serves both queries at once, so the shorter list is read for the caller to sift. */
async function readShorter(a: Query<License>, b: Query<License>): Promise<License[]> {
  const [inA, inB] = await Promise.all([loadCount(a), loadCount(b)]);
  return loadAll((inA < inB ? a : b).limit(MAX_SIFTED + 1));
}

export async function loadMatches(
  scope: Scope,
  { status, productId, search, expiringWithinDays }: z.infer<typeof licenseFilters>,
): Promise<Matches> {
  const product = await scope.loadProductFilter(productId);
  const by = expiringWithinDays && Date.now() + expiringWithinDays * DAY;
  if (by && status && !isUsable(status)) return { order: SOONEST_FIRST, others: [] };
  if (status || by) await markAllExpired(scope);

  const visible = scope.visible(scope.licenses, product);
  const inStatus = status ? visible.where("status", "==", status) : visible;
  const listed = by
    ? { order: SOONEST_FIRST, query: expiring(visible, status, by) }
    : { order: NEWEST_FIRST, query: inStatus };
  if (!search) return { ...listed, others: [] };

  const terms = queryTermsOf(search);
  const withTerm = inStatus.where("searchTerms", "array-contains-any", terms);
  const hasTerm = ({ searchTerms }: License): boolean => terms.some((t) => searchTerms.includes(t));
  const passes = (license: License): boolean =>
    (status ?? license.status) === license.status && (!by || isExpiring(license, by));

  const { licenses, incomplete } = await loadByIdOrSeat(scope, product, search);
  const others = licenses.filter((license) => passes(license) && !hasTerm(license));
  if (!by) return { order: NEWEST_FIRST, query: withTerm, others, incomplete };

  const read = await readShorter(
    ordered(withTerm, NEWEST_FIRST),
    ordered(listed.query, SOONEST_FIRST),
  );
  return {
    order: SOONEST_FIRST,
    others: [...others, ...read.filter((license) => passes(license) && hasTerm(license))],
    incomplete: incomplete || read.length > MAX_SIFTED,
  };
}
