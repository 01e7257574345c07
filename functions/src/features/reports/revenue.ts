import { AggregateField, type Query } from "@google-cloud/firestore";
import { z } from "zod";
import type { Scope } from "../../core/auth/scope";
import { loadAll, loadTotals } from "../../core/db/reads";
import type { Payment } from "../../core/records/billing";
import type { Creator } from "../../core/records/settings";
import { minorUnitsIn } from "../../shared/money";
import { isLive } from "../settings/stripe-secrets";

export const takings = z.object({ currency: z.string(), total: z.number(), payments: z.int() });
export type Takings = z.infer<typeof takings>;

/** `total` is in the currency with the most payments. Currencies are never added together. */
export const revenueView = z.object({
  period: z.literal("last_30_days"),
  total: z.number(),
  currency: z.string(),
  byCurrency: z.array(takings),
});

/** The payments that count as revenue. */
export interface Books {
  all: Query<Payment>;
  /** Those to take off again. A query for the live ones would miss format 1's, which have no `isTest`. */
  tests?: Query<Payment>;
}

export interface Period {
  start: number;
  end?: number;
}

interface Sum {
  net: number;
  count: number;
}

/** Test money counts until the creator is live, so that a first test purchase shows. */
export function booksOf(scope: Scope, creator: Creator, productId: number | null): Books {
  const all = scope.visible(scope.payments, productId);
  return isLive(creator) ? { all, tests: all.where("isTest", "==", true) } : { all };
}

/** Steps through the index from one currency to the next: one read each, however many payments. */
export async function currenciesOf(payments: Query<Payment>): Promise<string[]> {
  const found: string[] = [];
  for (;;) {
    const [next] = await loadAll(payments.where("currency", ">", found.at(-1) ?? "").limit(1));
    if (!next) return found;
    found.push(next.currency);
  }
}

async function sumOf(
  payments: Query<Payment> | undefined,
  currency: string,
  { start, end }: Period,
): Promise<Sum> {
  if (!payments) return { net: 0, count: 0 };
  const since = payments
    .where("currency", "==", currency.toLowerCase())
    .where("paidAt", ">=", start);
  const within = end === undefined ? since : since.where("paidAt", "<", end);
  return loadTotals(
    within.aggregate({ net: AggregateField.sum("net"), count: AggregateField.count() }),
  );
}

/** Net of refunds and lost disputes, in minor units. */
export async function netIn(books: Books, currency: string, period: Period): Promise<Sum> {
  const [all, tests] = await Promise.all([
    sumOf(books.all, currency, period),
    sumOf(books.tests, currency, period),
  ]);
  return { net: all.net - tests.net, count: all.count - tests.count };
}

/** In major units. */
export function asTakings(currency: string, { net, count }: Sum): Takings {
  return { currency: currency.toUpperCase(), total: net / minorUnitsIn(currency), payments: count };
}

export async function takingsIn(books: Books, currency: string, period: Period): Promise<Takings> {
  return asTakings(currency, await netIn(books, currency, period));
}

/** For many sums within one period: one read shows whether any of them has test money to take off. */
export async function booksFor(books: Books, currency: string, period: Period): Promise<Books> {
  return (await sumOf(books.tests, currency, period)).count > 0 ? books : { all: books.all };
}

export async function revenueSince(
  books: Books,
  start: number,
): Promise<z.infer<typeof revenueView>> {
  const all = await Promise.all(
    (await currenciesOf(books.all)).map((currency) => takingsIn(books, currency, { start })),
  );
  const byCurrency = all
    .filter((each) => each.payments > 0)
    .sort((a, b) => b.payments - a.payments);
  const { total, currency } = byCurrency[0] ?? all[0] ?? { total: 0, currency: "USD" };
  return { period: "last_30_days", total, currency, byCurrency };
}

const MAX_READ = 200;

export const recentRevenueView = z.object({
  byCurrency: z.array(takings).describe("In major units. The one with the most payments is first"),
  mayHaveOthers: z.boolean().describe(`Past ${MAX_READ} payments, only one currency is given`),
});

/**
 * In three calls at most. A sum for each currency would take a call or two for each, so a few
 * payments are read and added up here, and of many only the commonest currency is summed.
 */
export async function recentRevenue(
  books: Books,
  start: number,
): Promise<z.infer<typeof recentRevenueView>> {
  const since = books.all.where("paidAt", ">=", start).orderBy("paidAt", "desc");
  const latest = await loadAll(since.limit(MAX_READ + 1));
  const counted = latest.filter(({ isTest }) => !(isTest && books.tests));
  const byCurrency = [...new Set(counted.map(({ currency }) => currency))]
    .sort()
    .map((currency) => {
      const own = counted.filter((payment) => payment.currency === currency);
      const net = own.reduce((sum, payment) => sum + payment.net, 0);
      return asTakings(currency, { net, count: own.length });
    })
    .sort((a, b) => b.payments - a.payments);
  const [commonest = latest[0]] = byCurrency;
  if (latest.length <= MAX_READ || !commonest) return { byCurrency, mayHaveOthers: false };
  return {
    byCurrency: [await takingsIn(books, commonest.currency, { start })],
    mayHaveOthers: true,
  };
}
