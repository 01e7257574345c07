// One sandbox for all of a worker's files, so that runtime.js can keep the large packages loaded.
const { AsyncLocalStorage } = require("node:async_hooks");
const { runInContext } = require("node:vm");
const { TestEnvironment } = require("jest-environment-node");

/** Each read of a sandbox's global goes through an interceptor. No test replaces these. */
const BUILT_INS = `Array ArrayBuffer BigInt Boolean Buffer Error Function JSON Map Math Number Object
  Promise Proxy Reflect RegExp Set String Symbol Uint8Array WeakMap isFinite isNaN parseInt process`;

/** Each file makes its own, and on Node 20 each one slows every later promise until it is disabled. */
const storages = new Set();
const { run } = AsyncLocalStorage.prototype;
AsyncLocalStorage.prototype.run = function (...args) {
  storages.add(this);
  return run.apply(this, args);
};

module.exports = class Sandbox extends TestEnvironment {
  static #only;
  #variables;
  #symbols;

  constructor(...args) {
    if (Sandbox.#only) return Sandbox.#only;
    super(...args);
    Sandbox.#only = this;
    this.#variables = { ...this.global.process.env };
    this.#symbols = new Set(Object.getOwnPropertySymbols(this.global));
    runInContext(`const { ${BUILT_INS.split(/\s+/).join()} } = globalThis;`, this.context);
    // The Firestore SDK formats a stack for every call, and jest would make each 100 frames deep.
    this.global.Error.stackTraceLimit = 10;
  }

  async setup() {
    // Jest adds up each file's counts, so none may carry over.
    delete this.global.__coverage__;
    // Skips formatting the stack that the Firestore SDK saves with every call, in case it fails.
    const format = Error.prepareStackTrace;
    Error.prepareStackTrace = (error, frames) =>
      !error.message && frames[0]?.getFileName()?.includes("@google-cloud")
        ? "Error"
        : format(error, frames);
  }

  /** Leaves nothing of one file for the next. */
  async teardown() {
    this.fakeTimersModern.useRealTimers();
    this.moduleMocker.restoreAllMocks();
    for (const storage of storages) storage.disable();
    storages.clear();
    // Jest keeps a file's handlers and time limit under symbols.
    for (const symbol of Object.getOwnPropertySymbols(this.global)) {
      if (!this.#symbols.has(symbol)) Reflect.deleteProperty(this.global, symbol);
    }
    const { env } = this.global.process;
    for (const name of Object.keys(env)) Reflect.deleteProperty(env, name);
    Object.assign(env, this.#variables);
  }
};
