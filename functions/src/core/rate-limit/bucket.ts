import { MINUTE, SECOND } from "../../shared/time";

/** A bucket holds `limit` tokens and refills evenly over its period. */
export interface Bucket {
  tokens: number;
  at: number;
}

export function refill(
  bucket: Bucket | undefined,
  limit: number,
  now: number,
  period: number = MINUTE,
): Bucket {
  if (!bucket) return { tokens: limit, at: now };
  // Instances' clocks differ. Time never runs back for a bucket, or it would be refilled twice.
  const at = Math.max(bucket.at, now);
  return { tokens: Math.min(limit, bucket.tokens + ((at - bucket.at) * limit) / period), at };
}

/** Takes as many of the `wanted` tokens as the bucket has. */
export function draw(bucket: Bucket, wanted: number): { granted: number; left: Bucket } {
  const granted = Math.max(0, Math.min(wanted, Math.floor(bucket.tokens)));
  return { granted, left: { tokens: bucket.tokens - granted, at: bucket.at } };
}

export function secondsUntilToken(bucket: Bucket, limit: number, period: number = MINUTE): number {
  const missing = Math.min(1, 1 - bucket.tokens);
  return Math.max(1, Math.ceil((missing * period) / limit / SECOND));
}
