import { z } from "zod";
import type { License, Tally } from "../../core/records/license";
import { type Meter, meterRecord, type Product, variantOf } from "../../core/records/product";
import { timestamp } from "../../core/request/fields";
import { isoOrNull } from "../../shared/time";

// A variant defines meters, and a licence tallies them. Reading one therefore costs nothing extra.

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

export type MeterView = z.infer<typeof meterView>;

/** Letter case does not tell two meters apart. */
export const meterKey = (name: string): string => name.toLowerCase();

function endOfMonth(now: number): number {
  const date = new Date(now);
  return Date.UTC(date.getUTCFullYear(), date.getUTCMonth() + 1);
}

export function meterLimitOf(
  { limit }: Meter,
  { quantity }: Pick<License, "quantity">,
): number | null {
  return limit && Math.min(limit * quantity, MAX_COUNT);
}

/** A meter's tally as it stands now. Nothing is written at a month's end: an old tally reads as zero. */
export function tallyOf(meter: Meter, { usage }: Pick<License, "usage">, now: number): Tally {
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
