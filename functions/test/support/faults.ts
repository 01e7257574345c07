// Ways to break the embedded Firestore that spare a test the wait for a real deadline.
import { setImmediate as nextPass, setTimeout as sleep } from "node:timers/promises";
import { OUTAGE_TIMEOUTS, setTimeouts, TEST_TIMEOUTS } from "./timeouts";

/** Resolves once the event loop has gone round many times with no file being read or written. */
async function untilNoFileWork() {
  for (let passes = 0; passes < 30; passes++) {
    await nextPass();
    if (process.getActiveResourcesInfo().some((kind) => /^(FS|Close)Req/.test(kind))) passes = 0;
  }
}

/** Resolves once this process has done all that it can without waiting. */
export async function untilQuiet() {
  await untilNoFileWork();
  // Work that waits on a very short timer, such as the pause before a retry, fires before these do.
  for (let timers = 0; timers < 3; timers++) {
    await sleep(2);
    await untilNoFileWork();
  }
}

let round;

/**
 * A fault plan for counting round trips. It holds each call until the server in this process has made
 * all that it can, and then answers them together. Unlike a delay, that does not depend on speed.
 */
export const IN_ROUNDS = {
  hold: () => (round ??= untilQuiet().finally(() => (round = undefined))),
};

/** A commit is retried this often before its deadline is made to pass. */
const TRIES = 3;

/** Makes every running deadline pass, by moving forward the clock that they are kept by. */
function passDeadlines() {
  const now = performance.now.bind(performance);
  performance.now = () => now() + TEST_TIMEOUTS.database;
}

export function restoreDeadlineClock() {
  Reflect.deleteProperty(performance, "now");
}

/** Takes the database `down`, or makes it `hang`, until `endFaults`. */
export function startOutage(keyward, outage = "down") {
  setTimeouts(OUTAGE_TIMEOUTS);
  keyward.firestore.faults.set({ outage });
}

/**
 * Fails every commit whose paths `isDoomed` picks, until `endFaults`. After a few tries the deadline
 * passes at once. A short deadline would not do, as the request's other commits must still meet it.
 */
export function failCommits(keyward, isDoomed, fault = "fail") {
  let failures = 0;
  keyward.firestore.faults.set({
    commit(paths) {
      if (!isDoomed(paths)) return "ok";
      if (++failures % TRIES === 0) passDeadlines();
      return fault;
    },
  });
}

/** For `failCommits`: picks the commits that write to a collection. */
export const writesTo = (collection) => (paths) =>
  paths.some((path) => `/${path}`.includes(`/${collection}/`));

/** Makes the database work again, and the timeouts long. It is also called after every test. */
export function endFaults(keyward) {
  keyward.firestore?.faults.clear();
  setTimeouts();
}
