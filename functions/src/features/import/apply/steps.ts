import type { Scope } from "../../../core/auth/scope";
import { hashKey } from "../../../core/crypto/license-key";
import type { Change } from "../../../core/db/change";
import type { License } from "../../../core/records/license";
import type { Product } from "../../../core/records/product";
import type { Seat } from "../../../core/records/seat";
import { newSeat, type SeatCounts, withSeatCounted } from "../../activations/seats";
import { linking } from "../../billing/ledger/link";
import { type Amendment, insertLicense } from "../../licenses/store";
import { type Entry, fieldsOf, type HeldPlace, type Outcome, placesKept } from "../parsed-license";

/** One transaction of an import. */
export interface Batch {
  change: Change;
  scope: Scope;
  product: Product;
  graceDays: number;
}

/** A row whose reads are done. No read may follow a write, so a batch writes only when all are. */
export interface Step {
  outcome: Outcome;
  write?(): void;
}

/** Stripe is not asked: the licence follows its subscription from the next event. */
export function linkTo(
  { change, scope, product, graceDays }: Batch,
  subscriptionId: string,
  existing?: License,
): ReturnType<Amendment> {
  return linking(scope, subscriptionId, { chargeIds: [] }, graceDays)(change, product, existing);
}

type Holder = SeatCounts &
  Pick<License, "id" | "productId" | "keyHash" | "seatRound" | "licenseType">;

/** One seat for each distinct place, even past the limit, and the licence that counts them. */
export function seatPlaces<T extends Holder>(
  product: Product,
  holder: T,
  places: HeldPlace[],
  now: number,
): { license: T; seats: Seat[] } {
  const seats = new Map<string, Seat>();
  let license = holder;
  for (const { activatedAt, ...place } of places) {
    const seat = newSeat(product, license, place, now);
    if (seats.has(seat.slot)) continue;
    license = withSeatCounted(license, seat, 1);
    seats.set(seat.slot, { ...seat, activatedAt: Math.min(activatedAt ?? now, now) });
  }
  return { license, seats: [...seats.values()] };
}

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
