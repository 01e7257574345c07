// Times are milliseconds since 1970 everywhere but at the API's edge.
export const SECOND = 1000;
export const MINUTE = 60 * SECOND;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;

/** Writes a time as ISO 8601, in UTC and whole seconds. */
export function iso(time: number): string {
  return new Date(time).toISOString().replace(/\.\d+Z$/, "Z");
}

export function isoOrNull(time: number | null): string | null {
  return time === null ? null : iso(time);
}

/** Writes a time's day in UTC, as YYYY-MM-DD. */
export function isoDate(time: number): string {
  return iso(time).slice(0, 10);
}
