import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { ROOT } from "../../local/paths";
import { runMaintenance } from "../../src/features/ops/maintenance/run-maintenance";
import { useKeyward } from "../../test/support/keyward";
import { run } from "../programs";
import { startGoogle } from "./google";

/** Well short of the time for which the doctor would wait. */
const LONGEST = 180_000;

/** Runs the real command and the real firebase-tools, with Google answered by the stand-in. */
export function useDeploying(programs) {
  const keyward = useKeyward();
  const deploying = { keyward, google: undefined, command };

  beforeAll(async () => {
    deploying.google = await startGoogle(keyward, {
      onSecret: (name, value) => name === "ADMIN_SECRET" && (process.env.ADMIN_SECRET = value),
      onSchedule: runMaintenance,
    });
  });
  afterAll(() => deploying.google.close());

  async function command(words, { root = ROOT, cwd = programs.newFolder(), env = {} } = {}) {
    const { google } = deploying;
    const home = programs.newFolder();
    const strays = join(home, "strays");
    writeFileSync(strays, "");
    const offline = {
      NODE_OPTIONS: `--require ${JSON.stringify(join(__dirname, "offline.cjs"))}`,
      GOOGLE_STAND_IN: google.url,
      STRAY_CONNECTIONS: strays,
      // No sign-in and no consent to analytics, no message of the day, and no update check.
      XDG_CONFIG_HOME: home,
      CI: "true",
      NO_UPDATE_NOTIFIER: "1",
    };
    google.events.length = 0;
    const args = [join(root, "scripts/start.mjs"), ...words];
    const result = await run(process.execPath, args, {
      cwd,
      env: { ...offline, ...env },
      timeout: LONGEST,
    }).then(
      (output) => ({ status: 0, output }),
      ({ code, stdout, stderr }) => ({ status: code, output: stdout + stderr }),
    );
    expect([readFileSync(strays, "utf8"), google.unknown.splice(0)]).toEqual(["", []]);
    return { ...result, deployed: [...google.events] };
  }

  return deploying;
}
