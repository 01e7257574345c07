import { type DocumentReference, Timestamp } from "@google-cloud/firestore";
import { LRUCache } from "lru-cache";
import type { z } from "zod";
import type { Scope } from "../../core/auth/scope";
import { ALREADY_EXISTS, inTime, isOutdated, readOne } from "../../core/db/client";
import { readSnapshot } from "../../core/db/optimistic";
import { describeError, log } from "../../core/log";
import { type Refusals, type RefusedActivation, refusedActivation } from "../../core/records/seat";
import { timestamp } from "../../core/request/fields";
import { inTurn } from "../../core/turns";
import { ApiError, codeOf } from "../../shared/errors";
import { DAY, HOUR, iso, SECOND } from "../../shared/time";
import { placeName } from "./installation-history";
import type { Claim } from "./license-context";

// A licence's latest refused activations. The stored list is its own rate limit: it takes a new entry
// only once its oldest is an hour old, so all instances together write it `KEPT` times in any hour.

const KEPT = 10;
const RETENTION = 30 * DAY;
const TRIES = 3;

type Reason = RefusedActivation["code"];

/** An activation's error, with what is needed to record it once its transaction is over. */
export class Refused extends ApiError {
  constructor(
    { code, message }: ApiError,
    readonly claim: Claim,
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
    other.code === entry.code && placeName(other) === placeName(entry);
  return thisHour.length < KEPT && !thisHour.some(isSame);
}

function unexpired(stored: Refusals | undefined, now: number): RefusedActivation[] {
  return (stored?.latest ?? []).filter(({ refusedAt }) => refusedAt > now - RETENTION);
}

/** Takes no lock: the write fails if another instance's came first. Says whether it wrote. */
async function append({ scope, license }: Claim, entry: RefusedActivation): Promise<boolean> {
  const { id: licenseId, productId, person } = license;
  const doc = docOf(scope, licenseId);
  for (let tries = 0; tries < TRIES && hasRoom(seen.get(licenseId) ?? [], entry); tries++) {
    const snapshot = await readSnapshot(doc);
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
      if (!isOutdated(error) && codeOf(error) !== ALREADY_EXISTS) throw error;
    }
  }
  return false;
}

/** An erasure or deletion that finished while the entry was on its way has missed it. */
async function dropIfForgotten(scope: Scope, licenseId: number): Promise<void> {
  const license = await scope.findLicense({ licenseId });
  if (!license || license.erased) await docOf(scope, licenseId).delete();
}

/** Never fails, and holds a reply up for a second at most. */
export async function recordRefusal(claim: Claim, code: Reason): Promise<void> {
  const { scope, license, place } = claim;
  if (license.erased) return;
  const { site, machineFingerprint, hostname } = place;
  const where = { siteUrl: site?.url ?? null, machineFingerprint, hostname };
  const record = async (): Promise<void> => {
    const entry = { code, ...where, refusedAt: Date.now() };
    const isWritten = await inTurn(`refusals ${license.id}`, () => append(claim, entry));
    if (isWritten) await dropIfForgotten(scope, license.id);
  };
  await inTime(record(), SECOND).catch((error: unknown) =>
    log("WARNING", "refused activation not recorded", { error: describeError(error) }),
  );
}

/** For the `catch` of work that takes a seat. */
export async function recordAndRethrow(error: unknown): Promise<never> {
  if (error instanceof Refused) await recordRefusal(error.claim, error.reason);
  throw error;
}

export const refusalView = refusedActivation.extend({ refusedAt: timestamp });

/** Newest first. */
export async function refusalsOf(
  scope: Scope,
  licenseId: number,
): Promise<z.infer<typeof refusalView>[]> {
  const latest = unexpired(await readOne(docOf(scope, licenseId)), Date.now());
  return latest.map((entry) => ({ ...entry, refusedAt: iso(entry.refusedAt) }));
}
