// Preloaded into a built server, to give it the timeouts that its test asks for.
const { timeouts } = require("../../lib/src/core/timeouts.js");

Object.assign(timeouts, JSON.parse(process.env.TEST_TIMEOUTS));
process.on("message", (changed) => {
  Object.assign(timeouts, changed);
  process.send("set");
});
// The test has ended without stopping this server.
process.on("disconnect", () => process.exit(1));
process.channel.unref();
