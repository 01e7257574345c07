import { hashKey } from "../../core/crypto/license-key";
import { insertLicense } from "../licenses/store";
import { type Entry, fieldsOf, placesKept } from "./entry";
import { seatPlaces } from "./seat-places";
import { type Batch, linkTo, type Step } from "./step";

export async function inserting(batch: Batch, entry: Entry, id: number): Promise<Step> {
  const { change, scope, product } = batch;
  const { now } = change;
  const link = entry.subscriptionId ? await linkTo(batch, entry.subscriptionId) : undefined;

  const write = (): void => {
    const own = {
      ...fieldsOf(entry, now),
      id,
      productId: product.id,
      source: "import" as const,
      keyHash: hashKey(entry.key),
      externalIds: entry.externalIds,
      isTest: entry.isTest,
      createdAt: Math.min(entry.createdAt ?? now, now),
      seatRound: 0,
      activationCount: 0,
      devSiteCount: 0,
      activationsMade: 0,
    };
    const fields = link?.(own) ?? own;
    const { license, seats } = seatPlaces(product, fields, placesKept(entry, fields), now);
    insertLicense(change, scope, product, entry.key, license);
    for (const seat of seats) change.tx.create(scope.seats.doc(seat.slot), seat);
  };
  return { outcome: { row: entry.row, result: "imported" }, write };
}
