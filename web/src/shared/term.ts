import type { ReplyOf } from "./api";
import { day } from "./format";

type License = Omit<ReplyOf<"getLicense">["license"], "notes">;

/** It has expired, and still works. */
export function haveUpdatesEnded({ status, updatesUntil }: License): boolean {
  return status === "expired" && updatesUntil !== null;
}

/** The status, in words that do not suggest that a working licence has stopped. */
export function standingOf(license: License): string {
  if (license.refunded) return "refunded";
  return haveUpdatesEnded(license) ? "updates ended" : license.status;
}

/** The licence's next date, under a label that says what happens then. */
export function termOf(license: License): Record<string, string> {
  const { status, renewsAt, updatesUntil, expiresAt } = license;
  const isOver = status === "expired";
  if (license.refunded) return {};
  // A failed or paused subscription has no date on which it can be said to renew.
  const isBilling = (license.subscription?.status ?? "active") === "active";
  if (renewsAt && isBilling && !isOver) return { Renews: day(renewsAt) };
  if (updatesUntil) return { [isOver ? "Updates ended" : "Updates until"]: day(updatesUntil) };
  return { [isOver ? "Expired" : "Expires"]: expiresAt ? day(expiresAt) : "Never" };
}
