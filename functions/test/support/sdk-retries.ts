// Takes over the timer with which the Firestore SDK pauses before each try.
import { setTimeoutHandler } from "@google-cloud/firestore/build/src/backoff";
import { untilQuiet } from "./faults";

/** For each retry that is pausing, a function that starts it now. */
const pausing = new Set();

setTimeoutHandler((run, delay) => {
  // A first try has a pause of 0 ms, which Node makes 1 ms. A run has thousands of them.
  if (delay <= 0) return void setImmediate(run);
  const start = () => {
    clearTimeout(timer);
    pausing.delete(start);
    run();
  };
  const timer = setTimeout(start, delay);
  pausing.add(start);
});

/**
 * Runs the retries that an outage left behind, which their requests have given up on. Call it before
 * closing the client, or they would fail during a later test file.
 */
export async function finishRetries() {
  do {
    for (const start of pausing) start();
    await untilQuiet();
  } while (pausing.size > 0);
}
