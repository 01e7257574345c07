// Far from UTC, so that a rule which leans on the server's time zone fails here.
process.env.TZ = "Pacific/Auckland";

module.exports = {
  roots: ["<rootDir>/test"],
  testMatch: ["**/*.test.ts"],
  // These are left to `npm run test:exhaustive`: generated matrices, and runs on several servers.
  testPathIgnorePatterns: [
    "auth/cookies",
    "bad-input/every-field",
    "cli/doctor",
    "faults/commit-size",
    "faults/fuzz",
    "faults/lock-cycles",
    "faults/model",
    "faults/outcomes",
    "faults/sales",
  ].map((name) => `<rootDir>/test/${name}.test.ts`),
  transform: { "\\.ts$": "<rootDir>/test/support/jest/transform.js" },
  testEnvironment: "<rootDir>/test/support/jest/sandbox.js",
  runtime: "<rootDir>/test/support/jest/runtime.js",
  resolver: "<rootDir>/test/support/jest/resolver.js",
  setupFiles: ["<rootDir>/test/support/environment.ts"],
  testTimeout: 120_000,
  // More than a small machine has cores, as many tests wait out a real deadline.
  maxWorkers: 3,
};
