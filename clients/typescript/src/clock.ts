import type { Claims } from "./token.js";

/** Clocks get corrected by small steps. A larger step back is not believed. */
const TOLERANCE = 300;
/** For a machine whose time zone is set wrong. */
const ZONE_SLACK = 86_400;

/** Why a stored token does not hold at `now`, on a clock that has shown `seenAt`, or null if it does. */
export function timeFault(claims: Claims, now: number, seenAt = 0): "behind" | "lapsed" | null {
  if (now < seenAt - TOLERANCE || now <= claims.iat - ZONE_SLACK) return "behind";
  return Math.max(now, seenAt) < claims.exp ? null : "lapsed";
}
