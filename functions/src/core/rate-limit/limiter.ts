import { Timestamp, type Transaction } from "@google-cloud/firestore";
import { LRUCache } from "lru-cache";
import { z } from "zod";
import { ApiError } from "../../shared/errors";
import { MINUTE, SECOND } from "../../shared/time";
import { keyedHash } from "../crypto/secrets";
import { loadBatchedSnapshot } from "../db/batched-reads";
import { collection, ttl } from "../db/client";
import { setIfUnchanged } from "../db/optimistic";
import { transact } from "../db/transaction";
import { timeouts } from "../timeouts";
import { type LimitName, periodOf } from "./limits";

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

const REMEMBERED_BUCKETS = 10_000;

const bucketRecord = z.object({ tokens: z.number(), at: z.number(), deleteAt: ttl });

type Headers = Record<string, string>;

/** One caller's bucket. */
interface Tap {
  key: string;
  limit: number;
  period: number;
}

interface Waiter {
  deadline: number;
  resolve(headers: Headers): void;
  reject(error: unknown): void;
}

/** The most that each bucket can hold. Other instances only ever take tokens away. */
const ceilings = new LRUCache<string, Bucket>({ max: REMEMBERED_BUCKETS });
/** Requests that will share the next transaction on a bucket that has one in flight. */
const waiting = new Map<string, Waiter[]>();

function headers(limit: number, remaining: number): Headers {
  return { "X-RateLimit-Limit": String(limit), "X-RateLimit-Remaining": String(remaining) };
}

function refusal(bucket: Bucket, { limit, period }: Tap): ApiError {
  const wait = secondsUntilToken(bucket, limit, period);
  return new ApiError("rate_limit_exceeded", `Too many requests. Try again in ${wait} s.`, {
    ...headers(limit, 0),
    "Retry-After": String(wait),
  });
}

function debit({ key, limit, period }: Tap, batch: Waiter[]): Promise<ReturnType<typeof draw>> {
  const ref = collection("rateBuckets", bucketRecord).doc(keyedHash("bucket", key));
  const take = async (tx: Transaction): Promise<ReturnType<typeof draw>> => {
    const stored = await loadBatchedSnapshot(ref);
    const bucket = refill(stored.data(), limit, Date.now(), period);
    const { granted, left } = draw(bucket, batch.length);
    if (granted > 0)
      setIfUnchanged(tx, stored, { ...left, deleteAt: Timestamp.fromMillis(left.at + period) });
    return { granted, left };
  };
  return transact(take, { deadline: batch[0]?.deadline });
}

async function serve(tap: Tap, queue: Waiter[]): Promise<void> {
  const { key, limit } = tap;
  while (queue.length > 0) {
    const batch = queue.splice(0);
    try {
      const { granted, left } = await debit(tap, batch);
      ceilings.set(key, draw(left, queue.length).left);
      batch.forEach((waiter, position) => {
        const remaining = Math.floor(left.tokens) + granted - position - 1;
        if (position < granted) waiter.resolve(headers(limit, remaining));
        else waiter.reject(refusal(left, tap));
      });
    } catch (error) {
      ceilings.delete(key);
      for (const waiter of [...batch, ...queue.splice(0)]) waiter.reject(error);
    }
  }
  waiting.delete(key);
}

/**
 * Takes one token, in a Firestore transaction, and resolves to the rate-limit headers. Where the
 * bucket is known to be empty it throws at once, before the caller can start any read.
 */
export function takeToken(name: LimitName, caller: string, limit: number): Promise<Headers> {
  // With the limit in the key, a changed limit starts a full bucket and so holds at once.
  const key = `${name} ${limit} ${caller}`;
  const period = periodOf(name);
  const tap = { key, limit, period };
  const { granted, left } = draw(refill(ceilings.get(key), limit, Date.now(), period), 1);
  if (granted === 0) throw refusal(left, tap);
  ceilings.set(key, left);

  return new Promise((resolve, reject) => {
    const inFlight = waiting.get(key);
    const queue = inFlight ?? [];
    queue.push({ deadline: performance.now() + timeouts.database, resolve, reject });
    if (inFlight) return;
    waiting.set(key, queue);
    void serve(tap, queue);
  });
}
