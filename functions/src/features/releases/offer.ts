// Which releases a licence may have. These rules are pure, and need only the index of releases.
import { sha256 } from "../../core/crypto/secrets";
import type { License } from "../../core/records/license";
import type { ReleaseEntry } from "../../core/records/release";
import { type ExpiryFields, updateCutoff, works } from "../licenses/status";
import { hasFileFor, type Target } from "./files";
import { compareVersions } from "./version";

/** A licence's request for a release: on which channel, for what platform, and when. */
export interface ReleaseRequest extends Target {
  license: ExpiryFields & Pick<License, "id">;
  channel: ReleaseEntry["channel"];
  now: number;
}

export function newestVersionFirst(entries: ReleaseEntry[]): ReleaseEntry[] {
  return entries.toSorted((a, b) => compareVersions(b.version, a.version));
}

/** Whether a release is published and not withdrawn. */
function isAvailable(entry: ReleaseEntry): entry is ReleaseEntry & { publishedAt: number } {
  return entry.publishedAt !== null && !entry.withdrawn;
}

/**
 * Puts a licence in a bucket from 0 to 99. The bucket is fixed for a release and a licence, so
 * raising a rollout only adds licences.
 */
function rolloutBucket(releaseId: number, licenseId: number): number {
  return parseInt(sha256(`${releaseId} ${licenseId}`).slice(0, 8), 16) % 100;
}

/** Whether a licence may have a release. Whatever offers or serves one uses this one rule. */
export function mayHave(request: ReleaseRequest, entry: ReleaseEntry): boolean {
  const { license, channel, now } = request;
  return (
    works(license, now) &&
    isAvailable(entry) &&
    (entry.channel === "stable" || channel === "beta") &&
    hasFileFor(entry, request) &&
    entry.publishedAt <= updateCutoff(license, now) &&
    rolloutBucket(entry.id, license.id) < entry.rolloutPercent
  );
}

/** Finds the highest version that the licence may have. */
export function bestRelease(
  request: ReleaseRequest,
  entries: ReleaseEntry[],
): ReleaseEntry | undefined {
  return newestVersionFirst(entries).find((entry) => mayHave(request, entry));
}

/** Gives the same request as it would be if the licence had been renewed. */
export function onceRenewed(request: ReleaseRequest): ReleaseRequest {
  return { ...request, license: { ...request.license, hold: null, expiresAt: null } };
}

/**
 * Finds the highest version that a working licence whose updates have ended would gain by renewing.
 */
export function renewalRelease(
  request: ReleaseRequest,
  entries: ReleaseEntry[],
): ReleaseEntry | undefined {
  if (!works(request.license, request.now)) return undefined;
  const best = bestRelease(onceRenewed(request), entries);
  return best && !mayHave(request, best) ? best : undefined;
}

/** Finds the highest version that is offered to every licence whose updates have not ended. */
export function generalRelease(entries: ReleaseEntry[]): ReleaseEntry | undefined {
  return newestVersionFirst(entries).find(
    (entry) => isAvailable(entry) && entry.channel === "stable" && entry.rolloutPercent === 100,
  );
}
