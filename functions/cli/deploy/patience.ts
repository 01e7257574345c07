import { setTimeout as sleep } from "node:timers/promises";
import { SECOND } from "../../src/shared/time";
import { messageOf } from "./google";

const TRIES = 4;

/** Quotas refill, and new roles and accounts take a while to spread. Each pause is twice the last. */
export async function patiently(pause: number, work: () => Promise<void>): Promise<void> {
  for (let tried = 1; ; tried++) {
    try {
      return await work();
    } catch (error) {
      if (tried === TRIES) throw error;
      const seconds = pause * 2 ** (tried - 1);
      console.log(`${messageOf(error)} Try ${tried + 1} of ${TRIES} starts in ${seconds} s.`);
      await sleep(seconds * SECOND);
    }
  }
}
