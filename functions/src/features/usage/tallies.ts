// Changes a licence's tallies. Reading them is in meters.ts, which is all that a validation needs.
import type { Precondition } from "@google-cloud/firestore";
import { z } from "zod";
import type { Scope } from "../../core/auth/scope";
import type { Change } from "../../core/db/change";
import type { License, UsageTally } from "../../core/records/license";
import { type Meter, type Product, variantOf } from "../../core/records/product";
import { ApiError } from "../../shared/errors";
import { MAX_COUNT, meterKey, meterLimitOf, meterView, presentMeter, tallyOf } from "./meters";

/**
 * How many tallies a licence keeps for meters that it no longer has. One counts again if its name
 * comes back.
 */
const MAX_DORMANT = 40;

/** How much of one meter is used and left: the reply of `recordUsage` and `adjustUsage`. */
export const usageView = z.object({
  meter: z.string(),
  ...meterView.pick({ used: true, remaining: true, limit: true, resetsAt: true }).shape,
});

export type UsageView = z.infer<typeof usageView>;

export function presentUsage(meter: Meter, license: License, now: number): UsageView {
  const { name, used, remaining, limit, resetsAt } = presentMeter(meter, license, now);
  return { meter: name, used, remaining, limit, resetsAt };
}

/** Finds one of the licence's meters by name, or throws an error that lists those it has. */
export function requireMeter(product: Product, license: License, name: string): Meter {
  const meters = variantOf(product, license)?.meters ?? [];
  const meter = meters.find((each) => meterKey(each.name) === meterKey(name));
  if (meter) return meter;
  const names = meters.length > 0 ? meters.map((each) => `"${each.name}"`).join(", ") : "none";
  throw new ApiError("meter_not_found", `This licence has no such \`meter\`. It has ${names}.`);
}

/**
 * Returns the licence with this tally put first. So the dormant tallies that it drops are those
 * longest unused.
 */
export function withTally(product: Product, license: License, tally: UsageTally): License {
  const live = variantOf(product, license)?.meters.map(({ name }) => meterKey(name)) ?? [];
  const others = license.usage.filter(({ meter }) => meter !== tally.meter);
  const dropped = others.filter(({ meter }) => !live.includes(meter)).slice(MAX_DORMANT);
  return { ...license, usage: [tally, ...others.filter((other) => !dropped.includes(other))] };
}

/** Writes only the licence's tallies. They are not indexed, which lets one licence take many writes. */
export function saveUsage(
  { tx }: Change,
  scope: Scope,
  { keyHash, usage }: License,
  precondition: Precondition = { exists: true },
): void {
  tx.update(scope.licenses.doc(keyHash), { usage }, precondition);
}

/** What adding an amount to a meter comes to. */
export interface UsageResult {
  /** The same object as before, if nothing is to be saved. */
  license: License;
  usage: UsageView;
  /** Set if the amount did not fit. The licence may still need saving, if it `reachesLimit`. */
  refusal?: ApiError;
  /** Whether this is the period's first call to find the meter at its limit. That call is audited. */
  reachesLimit: boolean;
}

function limitError({ used, limit, remaining, resetsAt }: UsageView, amount: number): ApiError {
  const left = remaining ?? MAX_COUNT - used;
  const until = resetsAt === null ? "" : ` It resets at ${resetsAt}.`;
  const message = `This meter has ${left} of ${limit ?? MAX_COUNT} left, too little for an \`amount\` of ${amount}. Nothing was recorded.${until}`;
  return new ApiError("usage_limit_reached", message);
}

/** Adds all of `amount` to a meter, or none of it. It is pure: the caller saves the result. */
export function addUsage(
  product: Product,
  before: License,
  { meter: name, amount }: { meter: string; amount: number },
  now: number,
): UsageResult {
  const meter = requireMeter(product, before, name);
  const tally = tallyOf(meter, before, now);
  const limit = meterLimitOf(meter, before) ?? MAX_COUNT;
  const fits = tally.used + amount <= limit;
  const used = fits ? tally.used + amount : tally.used;

  // An amount that even an empty meter would refuse says nothing of how full this one is.
  const isAtLimit = fits ? used === limit : amount <= limit;
  const reachesLimit = isAtLimit && tally.reachedLimit !== limit;
  const reachedLimit = reachesLimit ? limit : tally.reachedLimit;

  const license =
    fits || reachesLimit ? withTally(product, before, { ...tally, used, reachedLimit }) : before;
  const usage = presentUsage(meter, license, now);
  return { license, usage, reachesLimit, refusal: fits ? undefined : limitError(usage, amount) };
}
