import { Filter, type Query } from "@google-cloud/firestore";
import { z } from "zod";
import type { Scope } from "../../../core/auth/scope";
import { loadAll, loadCount } from "../../../core/db/reads";
import type { License, Status } from "../../../core/records/license";
import { integer, productRef } from "../../../core/request/fields";
import { DAY } from "../../../shared/time";
import { settleExpiries } from "../expiry-jobs";
import { isUsable, statusInput } from "../status";
import { type Matches, NEWEST_FIRST, ordered, SOONEST_FIRST } from "./matches";
import { byIdOrSeat } from "./seat-search";
import { termsSought } from "./terms";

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

export async function matchingLicenses(
  scope: Scope,
  { status, productId, search, expiringWithinDays }: z.infer<typeof licenseFilters>,
): Promise<Matches> {
  const product = await scope.loadProductFilter(productId);
  const by = expiringWithinDays && Date.now() + expiringWithinDays * DAY;
  if (by && status && !isUsable(status)) return { order: SOONEST_FIRST, others: [] };
  if (status || by) await settleExpiries(scope);

  const visible = scope.visible(scope.licenses, product);
  const inStatus = status ? visible.where("status", "==", status) : visible;
  const listed = by
    ? { order: SOONEST_FIRST, query: expiring(visible, status, by) }
    : { order: NEWEST_FIRST, query: inStatus };
  if (!search) return { ...listed, others: [] };

  const terms = termsSought(search);
  const withTerm = inStatus.where("searchTerms", "array-contains-any", terms);
  const hasTerm = ({ searchTerms }: License): boolean => terms.some((t) => searchTerms.includes(t));
  const passes = (license: License): boolean =>
    (status ?? license.status) === license.status && (!by || isExpiring(license, by));

  const { licenses, incomplete } = await byIdOrSeat(scope, product, search);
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
