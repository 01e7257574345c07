import { ApiError } from "../../core/errors";
import { readAll } from "../../core/firestore";
import { storedSeats } from "../licenses/leases";
import type { SeatsToKeep } from "../licenses/rotate-key";
import { slotOf } from "./claim";

/** As many as fit in a rotation's one commit. */
const MAX_KEPT = 200;

/** A licence file outlives the key that it was given under, so its seat moves to the new key. */
export const lockedSeats: SeatsToKeep = async ({ tx, now }, scope, license, keyHash) => {
  if (license.activationCount === 0) return [];
  const locked = storedSeats(scope, license).where("airGapUntil", ">", now);
  const seats = await readAll(locked.limit(MAX_KEPT + 1), tx);
  if (seats.length > MAX_KEPT) {
    const message = `More than ${MAX_KEPT} machines hold a licence file. Ask the seller for a new key.`;
    throw new ApiError("seat_locked", message);
  }
  return seats.map((seat) => ({ ...seat, slot: slotOf(keyHash, { ...seat, site: null }) }));
};
