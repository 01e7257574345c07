// Gives each test file its own modules, as jest does, except for the embedded Firestore and the
// packages below.
const { dirname, join } = require("node:path");
const { default: Runtime } = require("jest-runtime");

/** Slow to load and to warm up, and with no state that one file could leave for the next. */
const SHARED = [
  "@firebase-bridge/firestore-admin",
  "@google-cloud/firestore",
  "@google-cloud/storage",
  "@grpc/grpc-js",
  "@grpc/proto-loader",
  "express",
  "iconv-lite",
  "jose",
  "mailparser",
  "nodemailer",
  "smtp-server",
  "stripe",
  "zod",
];

const EMBEDDED_FIRESTORE = join(__dirname, "../../../local/firestore");

const isShared = (from, name) =>
  (name.startsWith(".") && join(dirname(from), name).startsWith(EMBEDDED_FIRESTORE)) ||
  SHARED.some((shared) =>
    name.startsWith(".")
      ? from.includes(`/node_modules/${shared}/`)
      : `${name}/`.startsWith(`${shared}/`),
  );

/** Lives as long as the worker. */
let shared;

/**
 * Each module's function, by path. Every test file runs it afresh, and so gets its own state, but V8
 * keeps the code that it has compiled and optimised.
 */
const compiled = new Map();

module.exports = class SharingRuntime extends Runtime {
  constructor(...args) {
    super(...args);
    shared ??= new Runtime(...args);
    const compile = this.executor.compile.bind(this.executor);
    this.executor.compile = (source, path) => {
      if (compiled.get(path)?.source !== source)
        compiled.set(path, { source, run: compile(source, path) });
      return compiled.get(path).run;
    };
  }

  requireModuleOrMock(from, name) {
    return isShared(from, name)
      ? shared.requireModule(from, name)
      : super.requireModuleOrMock(from, name);
  }
};
