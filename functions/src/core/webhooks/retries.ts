import { DAY, HOUR, MINUTE, SECOND } from "../time";

/** The specification's example. The last is repeated until the delivery's time is up. */
const WAITS = [5 * SECOND, 5 * MINUTE, 30 * MINUTE, 2 * HOUR, 5 * HOUR, 10 * HOUR];
const LONGEST_WAIT = 14 * HOUR;
const JITTER = 0.1;

/** Deliveries that failed together come back apart. */
export function retryWait(failures: number): number {
  return Math.round((WAITS[failures - 1] ?? LONGEST_WAIT) * (1 - JITTER * Math.random()));
}

/** What a `Retry-After` header asks for, in seconds or as a date, up to a day. */
export function askedWait(header: string | undefined, now: number): number {
  const text = header?.trim() ?? "";
  const wait = /^\d+$/.test(text) ? Number(text) * SECOND : Date.parse(text) - now;
  return wait > 0 ? Math.min(wait, DAY) : 0;
}
