import type { Precondition } from "@google-cloud/firestore";
import { z } from "zod";
import type { Scope } from "../../core/auth/scope";
import type { Change } from "../../core/db/change";
import type { License, Tally } from "../../core/records/license";
import { type Meter, type Product, variantOf } from "../../core/records/product";
import { ApiError } from "../../shared/errors";
import { meterKey, meterView, presentMeter } from "./meters";

/** Tallies of meters that a licence no longer has. They count again if the name comes back. */
const MAX_DORMANT = 40;

/** Where one meter stands. */
export const reading = z.object({
  meter: z.string(),
  ...meterView.pick({ used: true, remaining: true, limit: true, resetsAt: true }).shape,
});

export type Reading = z.infer<typeof reading>;

export function readingOf(meter: Meter, license: License, now: number): Reading {
  const { name, used, remaining, limit, resetsAt } = presentMeter(meter, license, now);
  return { meter: name, used, remaining, limit, resetsAt };
}

export function requireMeter(product: Product, license: License, name: string): Meter {
  const meters = variantOf(product, license)?.meters ?? [];
  const meter = meters.find((each) => meterKey(each.name) === meterKey(name));
  if (meter) return meter;
  const has = meters.length > 0 ? meters.map((each) => `"${each.name}"`).join(", ") : "none";
  throw new ApiError("meter_not_found", `This licence has no such \`meter\`. It has ${has}.`);
}

/** The latest comes first, so the dormant tallies that are dropped are those longest unused. */
export function withTally(product: Product, license: License, tally: Tally): License {
  const live = variantOf(product, license)?.meters.map(({ name }) => meterKey(name)) ?? [];
  const others = license.usage.filter(({ meter }) => meter !== tally.meter);
  const dropped = others.filter(({ meter }) => !live.includes(meter)).slice(MAX_DORMANT);
  return { ...license, usage: [tally, ...others.filter((other) => !dropped.includes(other))] };
}

/** Writes no indexed field, which is what lets one licence take many writes. */
export function saveUsage(
  { tx }: Change,
  scope: Scope,
  { keyHash, usage }: License,
  ifUnchanged: Precondition = { exists: true },
): void {
  tx.update(scope.licenses.doc(keyHash), { usage }, ifUnchanged);
}
