// `npm run test:exhaustive`: the files that `npm test` leaves out.
import base from "./jest.config.js";

export default {
  ...base,
  testMatch: ["**/*.slow.test.ts"],
  testTimeout: 600_000,
  // One more, as many of these wait for other processes or for real time.
  maxWorkers: base.maxWorkers + 1,
};
