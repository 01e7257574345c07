// Jest's TypeScript transform. It only strips types, which `npm run typecheck` checks.
const { createHash } = require("node:crypto");
const { transformSync, version } = require("esbuild");

const OPTIONS = {
  loader: "ts",
  format: "cjs",
  target: "node20",
  sourcemap: "inline",
  // A real `import()` would load its module outside jest's registry.
  supported: { "dynamic-import": false },
};

module.exports = {
  process: (source, path) => transformSync(source, { ...OPTIONS, sourcefile: path }),
  // Jest caches the result after it has added any counters for coverage.
  getCacheKey: (source, path, { instrument }) =>
    createHash("sha256")
      .update(JSON.stringify([version, OPTIONS, instrument, path, source]))
      .digest("hex"),
};
