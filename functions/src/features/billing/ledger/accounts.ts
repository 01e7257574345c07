import { isDeepStrictEqual } from "node:util";
import type { Scope } from "../../../core/auth/scope";
import type { Change } from "../../../core/db/change";
import { loadAll, loadEach, loadOne } from "../../../core/db/reads";
import type { Account, Purchase } from "../../../core/records/billing";
import type { License } from "../../../core/records/license";
import type { Product } from "../../../core/records/product";
import { freeAllSeatsWithoutReading } from "../../activations/stored-seats";
import { saveLicense } from "../../licenses/store";
import { entriesOf } from "./entry";
import { post, type Posted } from "./post";

/** A licence's ledger, less the purchase that is being changed. */
export interface Book {
  licenseId: number;
  product: Product;
  account: Account | undefined;
  others: Purchase[];
}

/** A purchase on its way from one state to the next. */
export interface Progress {
  before: Purchase;
  after: Purchase;
  graceDays: number;
}

export async function readBook(
  { tx }: Change,
  scope: Scope,
  { id: licenseId }: License,
  product: Product,
  purchaseId: string,
): Promise<Book> {
  const account = await loadOne(scope.accounts.doc(String(licenseId)), tx);
  const otherIds = account?.purchaseIds.filter((id) => id !== purchaseId);
  const found = await (otherIds
    ? loadEach(
        otherIds.map((id) => scope.purchases.doc(id)),
        tx,
      )
    : loadAll(scope.purchases.where("sale.licenseId", "==", licenseId), tx));
  const others = found.flatMap((each) => (each && each.id !== purchaseId ? [each] : []));
  return { licenseId, product, account, others };
}

export function newBook(licenseId: number, product: Product): Book {
  return { licenseId, product, account: undefined, others: [] };
}

/** Saves the account, and returns the licence as it should now be. */
export function postTo<T extends Posted>(
  { tx }: Change,
  scope: Scope,
  { licenseId, product, account, others }: Book,
  license: T,
  { before, after, graceDays }: Progress,
): T {
  const posted = post(license, account, {
    product,
    before: entriesOf([...others, before], licenseId, product),
    after: entriesOf([...others, after], licenseId, product),
    graceDays,
  });
  if (!isDeepStrictEqual(posted.account, account))
    tx.set(scope.accounts.doc(String(licenseId)), posted.account);
  return posted.license;
}

/** A lease and a lasting seat do not convert into one another. */
export function savePosted(change: Change, scope: Scope, before: License, after: License): License {
  const isSameType = after.licenseType === before.licenseType;
  return saveLicense(
    change,
    scope,
    isSameType ? after : freeAllSeatsWithoutReading(change, scope, after),
  );
}
