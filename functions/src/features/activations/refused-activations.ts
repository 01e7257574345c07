import { type DocumentReference, Timestamp } from "@google-cloud/firestore";
import { LRUCache } from "lru-cache";
import type { z } from "zod";
import type { Scope } from "../../core/auth/scope";
import { bestEffort } from "../../core/db/best-effort";
import { isLostRace } from "../../core/db/client";
import { locks } from "../../core/db/locks";
import { withLock } from "../../core/db/mutex";
import { loadSnapshot } from "../../core/db/optimistic";
import { loadOne } from "../../core/db/reads";
import { type Refusals, type RefusedActivation, refusedActivation } from "../../core/records/seat";
import { timestamp } from "../../core/request/fields";
import { currentRequest } from "../../core/request/state";
import { ApiError } from "../../shared/errors";
import { DAY, HOUR, iso } from "../../shared/time";
import { installationName } from "./installation-history";
import type { LicenseContext } from "./license-context";

// A licence's latest refused activations. The stored list is its own rate limit: it takes a new entry
// only once its oldest is an hour old, so all instances together write it `KEPT` times in any hour.

const KEPT = 10;
const RETENTION = 30 * DAY;
const TRIES = 3;

type Reason = RefusedActivation["code"];

/** An activation's error, with what is needed to record it once its transaction is over. */
export class ActivationRefused extends ApiError {
  constructor(
    { code, message }: ApiError,
    readonly licenseContext: LicenseContext,
    readonly reason: Reason,
  ) {
    super(code, message);
  }
}

/** The lists that this instance last saw, by licence. They spare a flood its reads too. */
const seen = new LRUCache<number, RefusedActivation[]>({ max: 1000 });

const docOf = (scope: Scope, licenseId: number): DocumentReference<Refusals> =>
  scope.refusals.doc(String(licenseId));

function hasRoom(latest: RefusedActivation[], entry: RefusedActivation): boolean {
  const thisHour = latest.filter(({ refusedAt }) => refusedAt > entry.refusedAt - HOUR);
  const isSame = (other: RefusedActivation): boolean =>
    other.code === entry.code && installationName(other) === installationName(entry);
  return thisHour.length < KEPT && !thisHour.some(isSame);
}

function unexpired(stored: Refusals | undefined, now: number): RefusedActivation[] {
  return (stored?.latest ?? []).filter(({ refusedAt }) => refusedAt > now - RETENTION);
}

/** Takes no lock: the write fails if another instance's came first. Says whether it wrote. */
async function append(
  { scope, license }: LicenseContext,
  entry: RefusedActivation,
): Promise<boolean> {
  const { id: licenseId, productId, person } = license;
  const doc = docOf(scope, licenseId);
  for (let tries = 0; tries < TRIES && hasRoom(seen.get(licenseId) ?? [], entry); tries++) {
    const snapshot = await loadSnapshot(doc);
    const before = unexpired(snapshot.data(), entry.refusedAt);
    seen.set(licenseId, before);
    if (!hasRoom(before, entry)) break;

    const latest = [entry, ...before].sort((a, b) => b.refusedAt - a.refusedAt).slice(0, KEPT);
    const deleteAt = Timestamp.fromMillis(entry.refusedAt + RETENTION);
    const record = { licenseId, productId, person, latest, deleteAt };
    const lastUpdateTime = snapshot.updateTime;
    try {
      await (lastUpdateTime ? doc.update(record, { lastUpdateTime }) : doc.create(record));
      seen.set(licenseId, latest);
      return true;
    } catch (error) {
      if (!isLostRace(error)) throw error;
    }
  }
  return false;
}

/** An erasure or deletion that finished while the entry was on its way has missed it. */
async function dropIfForgotten(scope: Scope, licenseId: number): Promise<void> {
  const license = await scope.tryLoadLicense({ licenseId });
  if (!license || license.erased) await docOf(scope, licenseId).delete();
}

/** Never fails, and holds a reply up for a second at most. */
export async function recordRefusal(claim: LicenseContext, code: Reason): Promise<void> {
  const { scope, license, installation: place } = claim;
  if (license.erased) return;
  const { site, machineFingerprint, hostname } = place;
  const where = { siteUrl: site?.url ?? null, machineFingerprint, hostname };
  const record = async (): Promise<void> => {
    const entry = { code, ...where, refusedAt: Date.now() };
    const isWritten = await withLock(locks.refusals(license.id), () => append(claim, entry));
    if (isWritten) await dropIfForgotten(scope, license.id);
  };
  await bestEffort(currentRequest(), "refused activation", record);
}

/** For the `catch` of work that takes a seat. */
export async function recordAndRethrow(error: unknown): Promise<never> {
  if (error instanceof ActivationRefused) await recordRefusal(error.licenseContext, error.reason);
  throw error;
}

export const refusalView = refusedActivation.extend({ refusedAt: timestamp });

/** Newest first. */
export async function loadRefusals(
  scope: Scope,
  licenseId: number,
): Promise<z.infer<typeof refusalView>[]> {
  const latest = unexpired(await loadOne(docOf(scope, licenseId)), Date.now());
  return latest.map((entry) => ({ ...entry, refusedAt: iso(entry.refusedAt) }));
}
