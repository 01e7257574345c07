import { randomUUID } from "node:crypto";
import { rmSync, writeFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { codeOf } from "../src/shared/errors";
import type { DataDir } from "./data-dir";
import { listen } from "./listen";

const LOCK = "lock";
const PROBE_TIMEOUT = 3000;

async function isHeld(note: string): Promise<boolean> {
  const [url = "", token] = note.split(" ");
  if (!/^http:\/\/127\.0\.0\.1:\d+$/.test(url)) return false;
  try {
    return (
      (await (await fetch(url, { signal: AbortSignal.timeout(PROBE_TIMEOUT) })).text()) === token
    );
  } catch (error) {
    // A holder that is busy or paused is still a holder.
    return (error as Error).name === "TimeoutError";
  }
}

/**
 * Keeps a second server off the same data, and returns the function that unlocks. The holder
 * answers on a loopback port, which closes when it dies; a process id can linger or be reused.
 */
export async function lockFolder(data: DataDir): Promise<() => Promise<void>> {
  const token = randomUUID();
  const beacon = await listen(0, (_, response) => response.end(token));
  for (;;) {
    try {
      writeFileSync(data.file(LOCK), `${beacon.url} ${token}`, { flag: "wx" });
      return async () => {
        rmSync(data.file(LOCK), { force: true });
        await beacon.close();
      };
    } catch (error) {
      if (codeOf(error) !== "EEXIST") throw error;
    }
    // A server that started in the same instant may not have written its note yet.
    if (!data.read(LOCK)) await sleep(100);
    const note = data.read(LOCK) ?? "";
    if (await isHeld(note)) {
      await beacon.close();
      throw new Error(
        `Another Keyward is already running on ${data.path}. Stop it, or set DATA_DIR to another folder.`,
      );
    }
    if ((data.read(LOCK) ?? "") === note) rmSync(data.file(LOCK), { force: true });
  }
}
