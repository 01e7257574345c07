import { sha256 } from "../../core/crypto/secrets";
import type { License } from "../../core/records/license";
import type { ReleaseEntry } from "../../core/records/release";
import { type ExpiryFields, updateCutoff, works } from "../licenses/status";
import { hasFileFor, type Target } from "./files";
import { compareVersions } from "./version";

/** Who asks for a release, for what, and when. */
export interface ReleaseRequest extends Target {
  license: ExpiryFields & Pick<License, "id">;
  channel: ReleaseEntry["channel"];
  now: number;
}

export function newestVersionFirst(entries: ReleaseEntry[]): ReleaseEntry[] {
  return entries.toSorted((a, b) => compareVersions(b.version, a.version));
}

function isOut(entry: ReleaseEntry): entry is ReleaseEntry & { publishedAt: number } {
  return entry.publishedAt !== null && !entry.withdrawn;
}

/** From 0 to 99, and fixed for a release and a licence, so raising a rollout only adds licences. */
function rolloutPlace(releaseId: number, licenseId: number): number {
  return parseInt(sha256(`${releaseId} ${licenseId}`).slice(0, 8), 16) % 100;
}

/** The one rule for which releases a licence may have. Whatever offers or serves one asks it. */
export function mayHave(asker: ReleaseRequest, entry: ReleaseEntry): boolean {
  const { license, channel, now } = asker;
  return (
    works(license, now) &&
    isOut(entry) &&
    (entry.channel === "stable" || channel === "beta") &&
    hasFileFor(entry, asker) &&
    entry.publishedAt <= updateCutoff(license, now) &&
    rolloutPlace(entry.id, license.id) < entry.rolloutPercent
  );
}

/** The highest version that the asker may have. */
export function bestRelease(
  asker: ReleaseRequest,
  entries: ReleaseEntry[],
): ReleaseEntry | undefined {
  return newestVersionFirst(entries).find((entry) => mayHave(asker, entry));
}

export function onceRenewed(asker: ReleaseRequest): ReleaseRequest {
  return { ...asker, license: { ...asker.license, hold: null, expiresAt: null } };
}

/** The highest version that a licence whose updates have ended would gain by renewing. */
export function renewalRelease(
  asker: ReleaseRequest,
  entries: ReleaseEntry[],
): ReleaseEntry | undefined {
  if (!works(asker.license, asker.now)) return undefined;
  const best = bestRelease(onceRenewed(asker), entries);
  return best && !mayHave(asker, best) ? best : undefined;
}

/** The highest version that is offered to every licence whose updates have not ended. */
export function generalRelease(entries: ReleaseEntry[]): ReleaseEntry | undefined {
  return newestVersionFirst(entries).find(
    (entry) => isOut(entry) && entry.channel === "stable" && entry.rolloutPercent === 100,
  );
}
