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

/** Whatever is no version is ignored, as a statistic must not lock a customer out. */
export const reportedVersion = z
  .union([z.string(), z.number(), z.null()])
  .transform((sent) => (sent === null ? undefined : String(sent)))
  .optional()
  .catch(undefined)
  .describe("The software's own version, for `getVersions`. Ignored if it is not a version");

type Versioned = Pick<Seat, "version" | "versionChanges">;

/** Its leading version, with no `v` and no `+build`. */
function versionIn(text: string): string | undefined {
  const version = LEADING_VERSION.exec(text.trim().slice(0, MAX_LENGTH + 2))?.[0];
  const bare = version?.replace(/^v|\+.*/gi, "");
  return bare && bare.length <= MAX_LENGTH ? bare : undefined;
}

/** What a report changes. Undefined if it is no news, or the seat has had its changes for today. */
export function versionChange(seat: Versioned, reported = "", now: number): Versioned | undefined {
  const version = versionIn(reported);
  const day = Math.floor(now / DAY);
  const count = seat.versionChanges?.day === day ? seat.versionChanges.count : 0;
  if (!version || version === seat.version || count >= MAX_CHANGES_A_DAY) return undefined;
  return { version, versionChanges: { day, count: count + 1 } };
}

/** Reads again and writes on condition, so that requests at once cannot outrun the day's count. */
async function store(
  { scope }: LicenseContext,
  { id, slot }: Seat,
  reported?: string,
): Promise<void> {
  const found = await loadSnapshot(scope.seats.doc(slot));
  const seat = found.data();
  const news = seat?.id === id && versionChange(seat, reported, Date.now());
  if (news) await found.ref.update(news, { lastUpdateTime: found.updateTime });
}

/** Stores the version that a seat's software reports, if it is new. The next report makes up for a failure. */
export async function recordVersion(
  licenseContext: LicenseContext,
  reported: string | undefined,
  context: RequestContext,
): Promise<void> {
  const { seat } = licenseContext;
  if (!seat || !versionChange(seat, reported, Date.now())) return;
  await bestEffort(context, "version", () => store(licenseContext, seat, reported));
}
