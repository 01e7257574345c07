import type { Scope } from "../../../core/auth/scope";
import type { Change } from "../../../core/db/change";
import type { Purchase } from "../../../core/records/billing";
import { issueLicense } from "../../licenses/issue";
import { unmatchedDeleteAt } from "../stripe/events/payment-chain";
import { type Book, newBook, postTo, readBook } from "./accounts";
import { type Claimed, offerClaim } from "./claims";
import { entriesOf } from "./entry";
import { follow, type Update } from "./follow";
import type { Order } from "./news";
import { recordPayments } from "./payments";
import { lineIn, snapshotsWithItems } from "./plan";
import { UNPAID } from "./post";
import { withSales } from "./purchase";
import { type Holding, matchLines, readHolding, readNewHoldings } from "./sell";
import { trackUnfulfilled } from "./unfulfilled";

export interface Step extends Update {
  order: Order | undefined;
}

export interface Outcome {
  purchase: Purchase;
  /** The licences that this step issued or renewed by a new sale. */
  sold: Claimed[];
  /** A subscription's prices, if one of its licences has no variant for them. */
  unknownPrices: string[];
}

function unknownPricesOf(purchase: Purchase, holdings: Holding[]): string[] {
  if (purchase.endedAt !== null) return [];
  const items = holdings
    .flatMap(({ sale, product }) => entriesOf([purchase], sale.licenseId, product))
    .flatMap((entry) => {
      const latest = snapshotsWithItems(entry).at(-1);
      return latest && lineIn(entry, latest) === "unknown" ? latest.items : [];
    });
  return [...new Set(items.map(({ priceId }) => priceId))];
}

function issue(change: Change, scope: Scope, book: Book, step: Step): Claimed {
  const { email = null, name = null, discountCode = null } = step.order ?? {};
  const terms = postTo(change, scope, book, UNPAID, step);
  const fields = {
    id: book.licenseId,
    source: "stripe" as const,
    email,
    name,
    discountCode,
    ...terms,
  };
  return issueLicense(change, scope, book.product, fields, { report: step.report });
}

/** Stores a purchase's next state, with all that follows from it. Reads, and then writes. */
export async function advance(change: Change, scope: Scope, given: Step): Promise<Outcome> {
  const { before, order } = given;
  const { sales, unsold } = matchLines(given.after, order);
  const known = await Promise.all(sales.map((sale) => readHolding(change, scope, sale)));
  const added = order ? await readNewHoldings(change, scope, given.after, order, unsold) : [];
  const holdings = [...known.filter((holding) => holding !== undefined), ...added];
  const booked = await Promise.all(
    holdings.map(async (holding) => {
      const { sale, license, product } = holding;
      const book = license && (await readBook(change, scope, license, product, before.id));
      return { ...holding, book: book ?? newBook(sale.licenseId, product) };
    }),
  );

  const after = withSales(given.after, [...sales, ...added.map(({ sale }) => sale)]);
  const step = { ...given, after };
  const sold = booked.flatMap(({ book, license, isNew }) => {
    const claimed = license
      ? { license: follow(change, scope, book, license, step), licenseKey: null }
      : issue(change, scope, book, step);
    if (isNew && order?.isFirst) offerClaim(change, scope, after.id, claimed);
    return isNew ? [claimed] : [];
  });

  const unfulfilled = trackUnfulfilled(change, scope, after, order, given.news);
  const deleteAt = after.sale || unfulfilled ? null : unmatchedDeleteAt(change.now);
  const purchase = { ...after, unfulfilled, deleteAt };
  change.tx.set(scope.purchases.doc(purchase.id), purchase);
  recordPayments(change, scope, before, purchase);
  return { purchase, sold, unknownPrices: unknownPricesOf(purchase, holdings) };
}
