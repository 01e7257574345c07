/** Forbids the files under `from` to import anything under the folders in `to`. */
const layer = (from, to) => ({
  name: "imports-point-one-way",
  comment: "Imports go from http to features to core to shared, and never back.",
  severity: "error",
  from: { path: `^functions/src/${from}/` },
  to: { path: `^functions/(src/(${to.join("|")})|local|cli|bench)\\b` },
});

export default {
  forbidden: [
    { name: "no-import-circle", severity: "error", from: {}, to: { circular: true } },
    layer("http", ["index"]),
    layer("features", ["index", "catalog", "http"]),
    layer("core", ["index", "catalog", "http", "features"]),
    layer("shared", ["index", "catalog", "http", "features", "core"]),
    {
      name: "pages-bundle-only-shared",
      comment: "A page may import any of the server's types, but code only from shared/.",
      severity: "error",
      from: { path: "^web/src/" },
      to: {
        path: "^functions/",
        pathNot: "^functions/src/shared/",
        dependencyTypesNot: ["type-only"],
      },
    },
  ],
  options: {
    // Imports of types count too.
    tsPreCompilationDeps: true,
    exclude: "node_modules",
  },
};
