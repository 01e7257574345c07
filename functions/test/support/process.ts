import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Client } from "./client";
import { TEST_TIMEOUTS } from "./timeouts";

const MAIN = join(__dirname, "../../lib/local/main.js");
const SET_TIMEOUTS = join(__dirname, "set-timeouts.cjs");
const BANNER = /running at (\S+)\nAdmin secret: (\S+)\n[^]*\n\n/;

/** The built server in a process of its own, and a client for it. */
class ServerProcess extends Client {
  child;
  adminSecret = "";
  /** All that it has printed, on both streams. */
  output = "";
  /** Resolves to the exit code, or to null after a fatal signal. */
  exited;

  constructor(env) {
    super();
    // No setting of the developer's own, such as another Firestore, may leak in.
    const { PATH, SystemRoot, TZ } = process.env;
    const base = { PATH, SystemRoot, TZ, PORT: "0", LOG_LEVEL: "ERROR" };
    this.child = spawn(process.execPath, ["--require", SET_TIMEOUTS, MAIN], {
      env: { ...base, TEST_TIMEOUTS: JSON.stringify(TEST_TIMEOUTS), ...env },
      stdio: ["ignore", "pipe", "pipe", "ipc"],
    });
    this.exited = once(this.child, "close").then(([code]) => code);
    for (const stream of [this.child.stdout, this.child.stderr]) {
      stream.setEncoding("utf8").on("data", (text) => (this.output += text));
    }
  }

  /** Waits until it has printed a match for `pattern`, and returns the match. */
  printed(pattern) {
    return new Promise<RegExpExecArray>((resolve, reject) => {
      const look = () => {
        const match = pattern.exec(this.output);
        if (match) resolve(match);
      };
      for (const stream of [this.child.stdout, this.child.stderr]) stream.on("data", look);
      look();
      void this.exited.then(() => reject(new Error(`The server ended:\n${this.output}`)));
    });
  }

  ok(operation, input = {}, options = { auth: this.adminSecret } as never) {
    return super.ok(operation, input, options);
  }

  /** As `setTimeouts` does for the server in this process, but they last until the next call. */
  async setTimeouts(changes = {}) {
    this.child.send({ ...TEST_TIMEOUTS, ...changes });
    await once(this.child, "message");
  }

  stop(signal = "SIGTERM") {
    this.child.kill(signal);
    return this.exited;
  }
}

/** Starts built servers, and clears them and their folders away after the file's tests. */
export function useProcesses() {
  const servers: ServerProcess[] = [];
  const folders: string[] = [];

  const newFolder = () => {
    folders.push(mkdtempSync(join(tmpdir(), "keyward-process-")));
    return folders.at(-1);
  };
  /** Does not wait: for a start that is meant to fail. */
  const launch = (env = {}) => {
    const server = new ServerProcess({ DATA_DIR: newFolder(), ...env });
    servers.push(server);
    return server;
  };
  const start = async (env = {}) => {
    const server = launch(env);
    [, server.url, server.adminSecret] = await server.printed(BANNER);
    return server;
  };

  afterAll(async () => {
    await Promise.all(servers.map((server) => server.stop("SIGKILL")));
    for (const folder of folders) rmSync(folder, { recursive: true, force: true });
  });

  return { newFolder, launch, start };
}
