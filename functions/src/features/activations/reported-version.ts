// Records on each seat the version that its software reports, for the `getVersions` report.
import { z } from "zod";
import { bestEffort } from "../../core/db/best-effort";
import { loadSnapshot } from "../../core/db/optimistic";
import type { Seat } from "../../core/records/seat";
import type { RequestContext } from "../../core/request/context";
import { DAY } from "../../shared/time";
import { LEADING_VERSION } from "../../shared/versions";
import type { LicenseContext } from "./license-context";

const MAX_LENGTH = 64;
const MAX_CHANGES_A_DAY = 5;

/** The `currentVersion` field. It ignores a bad value, as a statistic must not lock a customer out. */
export const reportedVersion = z
  .union([z.string(), z.number(), z.null()])
  .transform((sent) => (sent === null ? undefined : String(sent)))
  .optional()
  .catch(undefined)
  .describe("The software's own version, for `getVersions`. Ignored if it is not a version");

type VersionFields = Pick<Seat, "version" | "versionChanges">;

/** Parses the version at the start of the text, and drops any `v` and `+build`. */
function parseVersion(text: string): string | undefined {
  const version = LEADING_VERSION.exec(text.trim().slice(0, MAX_LENGTH + 2))?.[0];
  const bare = version?.replace(/^v|\+.*/gi, "");
  return bare && bare.length <= MAX_LENGTH ? bare : undefined;
}

/**
 * The seat's fields after a reported version. Undefined if that is not new, or today's changes are
 * used up.
 */
export function versionChange(
  seat: VersionFields,
  reported = "",
  now: number,
): VersionFields | undefined {
  const version = parseVersion(reported);
  const day = Math.floor(now / DAY);
  const count = seat.versionChanges?.day === day ? seat.versionChanges.count : 0;
  if (!version || version === seat.version || count >= MAX_CHANGES_A_DAY) return undefined;
  return { version, versionChanges: { day, count: count + 1 } };
}

/**
 * Reads the seat again and writes on condition, so that concurrent requests cannot exceed the day's
 * count.
 */
async function saveVersion(
  { scope }: LicenseContext,
  { id, slot: docId }: Seat,
  reported?: string,
): Promise<void> {
  const snapshot = await loadSnapshot(scope.seats.doc(docId));
  const seat = snapshot.data();
  const update = seat?.id === id && versionChange(seat, reported, Date.now());
  if (update) await snapshot.ref.update(update, { lastUpdateTime: snapshot.updateTime });
}

/**
 * Stores the version that a seat's software reports, if it is new. The next report makes up for a
 * failure.
 */
export async function recordVersion(
  licenseContext: LicenseContext,
  reported: string | undefined,
  context: RequestContext,
): Promise<void> {
  const { seat } = licenseContext;
  if (!seat || !versionChange(seat, reported, Date.now())) return;
  await bestEffort(context, "version", () => saveVersion(licenseContext, seat, reported));
}
