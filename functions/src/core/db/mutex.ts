import { setTimeout as sleep } from "node:timers/promises";
import { type DocumentReference, Timestamp } from "@google-cloud/firestore";
import { z } from "zod";
import { codeOf, DatabaseDown } from "../../shared/errors";
import { SECOND } from "../../shared/time";
import { randomId, sha256 } from "../crypto/secrets";
import { takeDeadline } from "../deadline";
import { currentTurn, withTurn } from "../request/state";
import { inTurn } from "../turns";
import { ALREADY_EXISTS, collection, inTime, isOutdated, isTransient, orLate, ttl } from "./client";

// Two transactions that read a document and then write it deadlock, and Firestore does not say how
// soon it notices. So instances take turns, by creating a marker. A marker only saves time: the
// transaction keeps the data right, even if two instances both think that the turn is theirs.

/** After this a marker is anyone's, so an instance that dies holds nobody up for long. */
const MARKER_LIFE = 3 * SECOND;
/** For this long, an instance passes its marker down its own queue. */
const TENURE = SECOND;
const LONGEST_POLL_MS = 40;
/** After a full tenure, for another instance to see that the marker has gone. */
const STAND_BACK_MS = 100;

const markerRecord = z.object({ holder: z.number(), deleteAt: ttl });

interface Marker {
  doc: DocumentReference<z.infer<typeof markerRecord>>;
  version: Timestamp;
  /** By `performance.now()`. */
  takenAt: number;
}

/** This instance's work under one name. */
interface Line {
  length: number;
  marker?: Marker;
}

const lines = new Map<string, Line>();

const ageOf = ({ takenAt }: Marker): number => performance.now() - takenAt;

async function take(name: string, deadline: number): Promise<Marker> {
  const doc = collection("turns", markerRecord).doc(sha256(name));
  const holder = randomId();

  async function tryToTake(isFirstTry: boolean): Promise<Timestamp | undefined> {
    const found = isFirstTry ? undefined : await doc.get();
    const standing = found?.data();
    const mine = { holder, deleteAt: Timestamp.fromMillis(Date.now() + MARKER_LIFE) };
    if (!standing) return (await doc.create(mine)).writeTime;
    // An earlier try went through, and lost only its reply.
    if (standing.holder === holder) return found?.updateTime;
    if (standing.deleteAt.toMillis() > Date.now()) return undefined;
    return (await doc.update(mine, { lastUpdateTime: found?.updateTime })).writeTime;
  }

  for (let tries = 0; performance.now() < deadline; tries++) {
    const version = await tryToTake(tries === 0).catch((error: unknown) => {
      if (codeOf(error) !== ALREADY_EXISTS && !isOutdated(error) && !isTransient(error))
        throw error;
    });
    if (version) return { doc, version, takenAt: performance.now() };
    await sleep(LONGEST_POLL_MS * Math.random());
  }
  throw new DatabaseDown();
}

/** Never fails, and waits no longer than the marker would take to lapse. */
async function giveBack(line: Line): Promise<void> {
  const { marker } = line;
  if (!marker) return;
  line.marker = undefined;
  const deleted = marker.doc.delete({ lastUpdateTime: marker.version }).catch(() => undefined);
  await orLate(deleted, MARKER_LIFE - ageOf(marker));
}

async function hold(name: string, line: Line, deadline: number): Promise<void> {
  if (line.marker && ageOf(line.marker) > TENURE) {
    await giveBack(line);
    await sleep(STAND_BACK_MS);
  }
  line.marker ??= await inTime(take(name, deadline), deadline - performance.now());
}

/**
 * Like `inTurn`, but among all instances. It costs two writes and two round trips, which work that
 * is queued together shares. Do not nest it.
 *
 * With nothing ahead of it on this instance, `shortcut` is tried first, without the marker. So it
 * must take no lock on what the turn guards. If it gives undefined, `work` runs in the time left.
 */
export async function inSharedTurn<T>(
  name: string,
  work: () => Promise<T>,
  shortcut?: () => Promise<T | undefined>,
): Promise<T> {
  const line = lines.get(name) ?? { length: 0 };
  lines.set(name, line);
  const isFirst = ++line.length === 1;

  let left: Promise<void> | undefined;
  const leaveLine = async (): Promise<void> => {
    if (--line.length > 0) return;
    lines.delete(name);
    await giveBack(line);
  };

  try {
    return await inTurn(name, async () => {
      const turn = currentTurn();
      const deadline = takeDeadline();
      const leave = (): void => {
        left ??= leaveLine();
        turn?.leave();
      };
      const done = isFirst && shortcut ? await withTurn({ deadline, leave }, shortcut) : undefined;
      if (done !== undefined) return done;
      await hold(name, line, deadline);
      return withTurn({ deadline, leave }, work);
    });
  } finally {
    await (left ??= leaveLine());
  }
}
