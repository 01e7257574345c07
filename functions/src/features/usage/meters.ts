// A meter is something that a licence uses up, such as API calls. A variant defines the meters, and
// a licence stores a tally for each, so showing them costs no extra read.
import { z } from "zod";
import type { License, UsageTally } from "../../core/records/license";
import { type Meter, meterRecord, type Product, variantOf } from "../../core/records/product";
import { timestamp } from "../../core/request/fields";
import { isoOrNull } from "../../shared/time";

/** No limit or count goes above this, so adding two of them is always exact. */
export const MAX_COUNT = 1e15;

export const meterView = z.object({
  name: z.string(),
  limit: z.int().nullable().describe("The variant's limit times the licence's quantity"),
  used: z.int(),
  remaining: z.int().nullable().describe("Null if there is no limit"),
  resets: meterRecord.shape.resets,
  resetsAt: timestamp.nullable(),
});

type MeterView = z.infer<typeof meterView>;

/**
 * What a meter's tally is stored under: its name in lower case, as case does not tell two meters
 * apart.
 */
export const meterKey = (name: string): string => name.toLowerCase();

function endOfMonth(now: number): number {
  const date = new Date(now);
  return Date.UTC(date.getUTCFullYear(), date.getUTCMonth() + 1);
}

/** A meter's limit for one licence: the variant's, times the quantity bought. Null is no limit. */
export function meterLimitOf(
  { limit }: Meter,
  { quantity }: Pick<License, "quantity">,
): number | null {
  return limit && Math.min(limit * quantity, MAX_COUNT);
}

/**
 * A meter's tally now. Last month's tally of a monthly meter reads as zero, so nothing need be
 * written at a month's end.
 */
export function tallyOf(meter: Meter, { usage }: Pick<License, "usage">, now: number): UsageTally {
  const key = meterKey(meter.name);
  const stored = usage.find((tally) => tally.meter === key);
  const period = { resets: meter.resets, monthEndsAt: endOfMonth(now) };
  const hasLapsed =
    stored && now >= stored.monthEndsAt && [stored.resets, meter.resets].includes("month");
  if (!stored || hasLapsed) return { meter: key, used: 0, reachedLimit: null, ...period };
  // An instance whose clock is behind must not take a new month's tally back into the old one.
  return { ...stored, ...period, monthEndsAt: Math.max(stored.monthEndsAt, period.monthEndsAt) };
}

export function presentMeter(
  meter: Meter,
  license: Pick<License, "usage" | "quantity">,
  now: number,
): MeterView {
  const { used, resets, monthEndsAt } = tallyOf(meter, license, now);
  const limit = meterLimitOf(meter, license);
  return {
    name: meter.name,
    limit,
    used,
    remaining: limit === null ? null : Math.max(0, limit - used),
    resets,
    resetsAt: isoOrNull(resets === "month" ? monthEndsAt : null),
  };
}

export function presentMeters(product: Product, license: License, now: number): MeterView[] {
  const meters = variantOf(product, license)?.meters ?? [];
  return meters.map((meter) => presentMeter(meter, license, now));
}
