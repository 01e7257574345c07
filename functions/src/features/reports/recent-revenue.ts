import { z } from "zod";
import { loadAll } from "../../core/db/reads";
import { asTakings, type Books, takings, takingsIn } from "./revenue";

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
