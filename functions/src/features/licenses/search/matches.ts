// Counts and pages the licences that match a search. They come from two sources, a query and a list
// in memory, which are merged in one order.
import type { Query } from "@google-cloud/firestore";
import { z } from "zod";
import { loadAll, loadCount } from "../../../core/db/reads";
import type { License } from "../../../core/records/license";

/** A sort order: by a time, and then by id. A cursor holds the last row's time and id. */
interface Order {
  field: "createdAt" | "expiresAt";
  direction: "asc" | "desc";
}

export const NEWEST_FIRST: Order = { field: "createdAt", direction: "desc" };
export const SOONEST_FIRST: Order = { field: "expiresAt", direction: "asc" };

/** The licences that match some filters. */
export interface Matches {
  order: Order;
  query?: Query<License>;
  /** Matches that are already loaded, and that `query` does not give. */
  others: License[];
  /** Whether a search hit a limit on its reads, so that matches may be missing. */
  incomplete?: boolean;
}

export interface MatchesPage {
  rows: License[];
  nextCursor: string | null;
}

export const incompleteFlag = z
  .literal(true)
  .optional()
  .describe("The search matches too much to be read whole, so licences may be missing");

type Position = [time: number, id: number];

function positionOf(license: License, { field }: Order): Position {
  return [license[field] ?? 0, license.id];
}

function compare(a: Position, b: Position, { direction }: Order): number {
  return (a[0] - b[0] || a[1] - b[1]) * (direction === "asc" ? 1 : -1);
}

export function ordered(query: Query<License>, { field, direction }: Order): Query<License> {
  return query.orderBy(field, direction).orderBy("id", direction);
}

function sorted(licenses: License[], order: Order): License[] {
  return licenses.toSorted((a, b) => compare(positionOf(a, order), positionOf(b, order), order));
}

function pageOf(rows: License[], hasMore: boolean, order: Order): MatchesPage {
  const last = rows.at(-1);
  return { rows, nextCursor: hasMore && last ? positionOf(last, order).join("-") : null };
}

export async function loadMatchCount({ query, others, order }: Matches): Promise<number> {
  return others.length + (query ? await loadCount(ordered(query, order)) : 0);
}

/** Loads the page that follows `cursor`, or the first page. */
export async function loadMatchesAfter(
  { query, others, order }: Matches,
  cursor: string | undefined,
  size: number,
): Promise<MatchesPage> {
  const after = cursor?.split("-").map(Number) as Position | undefined;
  const all = query && ordered(query, order);
  const rest = after ? all?.startAfter(...after) : all;
  const found = [
    ...(rest ? await loadAll(rest.limit(size + 1)) : []),
    ...others.filter((license) => !after || compare(positionOf(license, order), after, order) > 0),
  ];
  return pageOf(sorted(found, order).slice(0, size), found.length > size, order);
}

/** Loads the page that follows `skipped` matches. */
export async function loadMatchesAt(
  { query, others, order }: Matches,
  skipped: number,
  size: number,
  total: number,
): Promise<MatchesPage> {
  // This many of the query's rows come before the page even if all of `others` do, so they are not read.
  const offset = Math.max(0, skipped - others.length);
  const [from, to] = [skipped - offset, skipped - offset + size];
  const loaded = query ? await loadAll(ordered(query, order).offset(offset).limit(to)) : [];
  const rows = sorted([...loaded, ...others], order).slice(from, to);
  return pageOf(rows, skipped + size < total, order);
}
