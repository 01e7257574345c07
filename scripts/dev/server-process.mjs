import { fork } from "node:child_process";
import { once } from "node:events";

/** Milliseconds for a server to stop before it is killed. Its journal survives a kill. */
const STOP_TIMEOUT = 5000;

/** Runs the bundle of functions/local/dev.ts in a child process, one process at a time. */
export class ServerProcess {
  /** Resolves to the server's own address once it listens, or to undefined if there is no server. */
  url = Promise.resolve(undefined);

  #file;
  #args;
  /** A copy from before the first build, as Vite sets NODE_ENV. */
  #env = { ...process.env };
  #child;
  #stopping;
  #isClosed = false;
  #hasShownBanner = false;

  constructor(file, args) {
    this.#file = file;
    this.#args = args;
  }

  get isRunning() {
    return this.#child !== undefined;
  }

  /** Stops the server, if one runs, and starts another. It does not wait for that one to listen. */
  async restart() {
    await this.#stop();
    if (!this.#isClosed) this.#start();
  }

  /** Stops the server for good. */
  close() {
    this.#isClosed = true;
    return this.#stop();
  }

  #start() {
    const child = fork(this.#file, this.#args, {
      env: this.#env,
      execArgv: ["--enable-source-maps"],
      stdio: ["ignore", "inherit", "inherit", "ipc"],
    });
    this.#child = child;
    this.url = new Promise((resolve) => {
      child.once("message", ({ url, banner }) => {
        if (!this.#hasShownBanner) console.log(banner);
        this.#hasShownBanner = true;
        resolve(url);
      });
      child.once("exit", (_, signal) => {
        const wasAsked = this.#stopping || signal === "SIGINT";
        if (!wasAsked) console.error("The server has stopped. Waiting for an edit.");
        this.#child = this.#stopping = undefined;
        this.url = Promise.resolve(undefined);
        resolve(undefined);
      });
    });
  }

  /** Asks by closing the channel, as on Windows any signal kills a process outright. */
  async #stop() {
    const child = this.#child;
    if (!child) return;
    if (child.connected) child.disconnect();
    const timer = setTimeout(() => child.kill("SIGKILL"), STOP_TIMEOUT);
    await (this.#stopping ??= once(child, "exit"));
    clearTimeout(timer);
  }
}
