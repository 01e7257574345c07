// What every suite shares. By itself it runs any file in test/, as in `npx jest billing/refunds`.

// Far from UTC, so that a rule which leans on the server's time zone fails here.
process.env.TZ = "Pacific/Auckland";

module.exports = {
  roots: ["<rootDir>/test", "<rootDir>/src"],
  testMatch: ["**/*.test.ts"],
  transform: { "\\.ts$": "<rootDir>/test/support/jest/transform.js" },
  testEnvironment: "<rootDir>/test/support/jest/sandbox.js",
  runtime: "<rootDir>/test/support/jest/runtime.js",
  resolver: "<rootDir>/test/support/jest/resolver.js",
  setupFiles: ["<rootDir>/test/support/environment.ts"],
  // With --coverage. What runs only in a child process is not counted.
  collectCoverageFrom: ["src/**/*.ts"],
  coverageReporters: ["text-summary", "html"],
  testTimeout: 120_000,
  // A worker with nothing left open can need more than the usual half second to free its heap.
  workerGracefulExitTimeout: 10_000,
  // Each worker spends several seconds warming up, so more of them than cores is slower.
  maxWorkers: Math.min(4, require("node:os").availableParallelism()),
};
