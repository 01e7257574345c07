import type { License } from "../../core/records/license";
import type { Product } from "../../core/records/product";
import type { Seat } from "../../core/records/seat";
import { newSeat, type SeatCounts, withSeatCounted } from "../activations/seats";
import type { HeldPlace } from "./entry";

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
