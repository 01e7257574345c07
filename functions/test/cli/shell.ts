import { spawn } from "node:child_process";
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { ROOT } from "../../local/paths";

const END = "-- end of step --";

/**
 * Makes `npx keyward` in a folder the command as built, and returns where it put it. The package's
 * own entry first reinstalls and rebuilds whatever is stale, under the running tests, so it is left
 * to e2e/deploy/install.test.ts.
 */
export function installCommand(folder) {
  const bin = join(folder, "node_modules", ".bin");
  const main = JSON.stringify(join(ROOT, "functions/lib/cli/main.js"));
  mkdirSync(bin, { recursive: true });
  writeFileSync(join(bin, "keyward"), `#!/usr/bin/env node\nrequire(${main});\n`, { mode: 0o755 });
  return bin;
}

/** Opens shells that keep their variables and jobs from step to step, as a reader's terminal does. */
export function useShells() {
  const shells = [];
  afterEach(() => {
    for (const { pid } of shells.splice(0)) {
      try {
        process.kill(-pid); // Its whole group, for a job that a failed test left behind.
      } catch (error) {
        if (error.code !== "ESRCH") throw error;
      }
    }
  });

  return function openShell(cwd, env = {}) {
    const npm = { npm_config_cache: join(cwd, ".npm"), npm_config_offline: "true" };
    const shell = spawn("sh", ["-e"], {
      cwd,
      detached: true,
      env: { PATH: process.env.PATH, npm_config_update_notifier: "false", ...npm, ...env },
    });
    shells.push(shell);
    const lines = createInterface(shell.stdout)[Symbol.asyncIterator]();

    /** Resolves to all that the commands print, on both streams. Rejects if one fails. */
    return async function run(commands) {
      shell.stdin.write(`{\n${commands}\n} </dev/null 2>&1\nprintf '\\n%s\\n' '${END}'\n`);
      const printed = [];
      for (let line = await lines.next(); line.value !== END; line = await lines.next()) {
        if (line.done) throw new Error(`This failed:\n${commands}\n\n${printed.join("\n")}`);
        printed.push(line.value);
      }
      return printed.join("\n");
    };
  };
}
