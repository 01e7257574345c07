// The TypeScript client imports `./x.js` for `x.ts`, as Node's own module rules ask.
const { join } = require("node:path");

const CLIENT = join("clients", "typescript", "src");

module.exports = (name, options) =>
  options.defaultResolver(
    options.basedir.endsWith(CLIENT) ? name.replace(/\.js$/, ".ts") : name,
    options,
  );
