import { z } from "zod";
import { loadCount } from "../../core/db/reads";
import { currency, productRef } from "../../core/request/fields";
import { operation } from "../../core/request/operation";
import { newestFirst } from "../../core/request/paging";
import { DAY, isoDate } from "../../shared/time";
import { booksFor, booksOf, revenueSince, takingsIn } from "./revenue";

const DAYS = 30;

export const getTrends = operation({
  summary: "New licences and net revenue for each of the last 30 days (UTC), from aggregates",
  access: "read",
  readOnly: true,
  input: { productId: productRef.optional(), currency: currency.optional() },
  output: {
    currency: z.string(),
    days: z.array(z.object({ date: z.iso.date(), licenses: z.int(), revenue: z.number() })),
  },
  async run(input, { scope }) {
    const productId = await scope.loadProductFilter(input.productId);
    const licenses = scope.visible(scope.licenses, productId);
    const allBooks = booksOf(scope, await scope.loadSettings(), productId);
    const first = (Math.floor(Date.now() / DAY) - DAYS + 1) * DAY;
    const currency =
      input.currency?.toUpperCase() ?? (await revenueSince(allBooks, first)).currency;
    const books = await booksFor(allBooks, currency, { start: first });

    const days = Array.from({ length: DAYS }, async (_, index) => {
      const [start, end] = [first + index * DAY, first + (index + 1) * DAY];
      const [count, takings] = await Promise.all([
        loadCount(
          newestFirst(licenses.where("createdAt", ">=", start).where("createdAt", "<", end)),
        ),
        takingsIn(books, currency, { start, end }),
      ]);
      return { date: isoDate(start), licenses: count, revenue: takings.total };
    });
    return { currency, days: await Promise.all(days) };
  },
});
