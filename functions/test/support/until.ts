import { setTimeout as sleep } from "node:timers/promises";
import { MINUTE } from "../../src/shared/time";

/** Asks again and again, and resolves to the first truthy answer. Use it in place of a sleep. */
export async function until(ask) {
  const deadline = process.uptime() * 1000 + MINUTE;
  for (let pause = 2; process.uptime() * 1000 < deadline; pause = Math.min(2 * pause, 50)) {
    const answer = await ask();
    if (answer) return answer;
    await sleep(pause);
  }
  throw new Error(`It never came true: ${ask}`);
}
