// Two ways to page a list: by page number, with a total, and by cursor, for lists that grow without
// end.
import type { Query } from "@google-cloud/firestore";
import { z } from "zod";
import { invalid } from "../../shared/errors";
import { loadAll, loadCount } from "../db/reads";
import { integer } from "./fields";

const MAX_PER_PAGE = 100;
/** What a list gives when the caller asks for no page size. */
const DEFAULT_PER_PAGE = 1000;
/** How far a page number may reach, as Firestore bills every skipped row. */
const MAX_SKIPPED = 10_000;

export const pageInput = {
  page: integer(1).default(1),
  perPage: integer(1)
    .transform((size) => Math.min(size, MAX_PER_PAGE))
    .optional(),
};

export const pageOutput = {
  total: z.int(),
  page: z.int(),
  perPage: z.int(),
  totalPages: z.int(),
};

export type PageRequest = z.infer<z.ZodObject<typeof pageInput>>;
export type PageInfo = z.infer<z.ZodObject<typeof pageOutput>>;

export function pageInfo(total: number, page: number, perPage: number): PageInfo {
  return { total, page, perPage, totalPages: Math.ceil(total / perPage) };
}

export function requireOffsetWithinLimit(skipped: number): void {
  if (skipped > MAX_SKIPPED) {
    throw invalid(`\`page\` cannot skip more than ${MAX_SKIPPED} rows. Filter, or use a cursor.`);
  }
}

/** Loads one numbered page of an ordered query, with the fields of `pageOutput`. */
export async function loadPage<T>(
  query: Query<T>,
  { page, perPage = DEFAULT_PER_PAGE }: PageRequest,
): Promise<PageInfo & { rows: T[] }> {
  const total = await loadCount(query);
  const skipped = (page - 1) * perPage;
  if (skipped >= total) return { rows: [], ...pageInfo(total, page, perPage) };
  requireOffsetWithinLimit(skipped);
  const rows = await loadAll(query.offset(skipped).limit(perPage));
  return { rows, ...pageInfo(total, page, perPage) };
}

interface Row {
  id: number;
  createdAt: number;
}

/** A cursor in a request: the creation time and id of the last row seen. */
export const cursor = z
  .string()
  .regex(/^\d{1,16}-\d{1,16}$/, "must be the nextCursor of an earlier reply");

export function newestFirst<T extends Row>(query: Query<T>): Query<T> {
  return query.orderBy("createdAt", "desc").orderBy("id", "desc");
}

function cursorAt(row: Row | undefined): string | null {
  return row ? `${row.createdAt}-${row.id}` : null;
}

/**
 * Loads the `size` rows that follow a cursor, newest first. `nextCursor` is null on the last page.
 */
export async function loadCursorPage<T extends Row>(
  query: Query<T>,
  after: string | undefined,
  size: number,
): Promise<{ rows: T[]; nextCursor: string | null }> {
  const ordered = newestFirst(query);
  const rest = after ? ordered.startAfter(...after.split("-").map(Number)) : ordered;
  const found = await loadAll(rest.limit(size + 1));
  const rows = found.slice(0, size);
  return { rows, nextCursor: found.length > size ? cursorAt(rows.at(-1)) : null };
}
