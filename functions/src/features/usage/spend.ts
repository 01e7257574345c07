import type { License } from "../../core/records/license";
import type { Product } from "../../core/records/product";
import { ApiError } from "../../shared/errors";
import { limitOf, MAX_COUNT, tallyOf } from "./meters";
import { type Reading, readingOf, requireMeter, withTally } from "./tallies";

export interface Spending {
  /** The same object as before, if nothing is to be saved. */
  license: License;
  reading: Reading;
  refusal?: ApiError;
  /** This is the period's first call to find the meter at its limit. */
  reachesLimit: boolean;
}

function refusalOf({ used, limit, remaining, resetsAt }: Reading, amount: number): ApiError {
  const left = remaining ?? MAX_COUNT - used;
  const until = resetsAt === null ? "" : ` It resets at ${resetsAt}.`;
  const message = `This meter has ${left} of ${limit ?? MAX_COUNT} left, too little for an \`amount\` of ${amount}. Nothing was recorded.${until}`;
  return new ApiError("usage_limit_reached", message);
}

/** Adds all of `amount` to a meter, or none of it. */
export function spend(
  product: Product,
  before: License,
  { meter: name, amount }: { meter: string; amount: number },
  now: number,
): Spending {
  const meter = requireMeter(product, before, name);
  const tally = tallyOf(meter, before, now);
  const limit = limitOf(meter, before) ?? MAX_COUNT;
  const fits = tally.used + amount <= limit;
  const used = fits ? tally.used + amount : tally.used;

  // An amount that even an empty meter would refuse says nothing of how full this one is.
  const isAtLimit = fits ? used === limit : amount <= limit;
  const reachesLimit = isAtLimit && tally.reachedLimit !== limit;
  const reachedLimit = reachesLimit ? limit : tally.reachedLimit;

  const license =
    fits || reachesLimit ? withTally(product, before, { ...tally, used, reachedLimit }) : before;
  const reading = readingOf(meter, license, now);
  return { license, reading, reachesLimit, refusal: fits ? undefined : refusalOf(reading, amount) };
}
