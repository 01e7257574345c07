// Builds the server and the pages for `npm run dev`. A build prints its errors, and never throws.
import { writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { ROOT } from "../setup.mjs";
import { RELOAD_SCRIPT } from "./proxy.mjs";

/** Imports a package that one of the project's folders has installed. */
function importFrom(folder, name) {
  const file = createRequire(join(ROOT, folder, "package.json")).resolve(name);
  return import(pathToFileURL(file).href);
}

/**
 * Returns a function that bundles the local server into `outfile`, and resolves to whether it wrote
 * one. It writes none after an error, nor, unless forced, when the result is the same as before.
 */
export async function serverBuilder(outfile) {
  const esbuild = await importFrom("functions", "esbuild");
  const context = await esbuild.context({
    absWorkingDir: ROOT,
    entryPoints: ["functions/local/dev.ts"],
    outfile,
    write: false,
    bundle: true,
    packages: "external",
    platform: "node",
    target: "node20",
    supported: { "dynamic-import": false },
    // local/paths.ts finds the project from its own folder.
    define: { __dirname: JSON.stringify(join(ROOT, "functions", "local")) },
    sourcemap: true,
    sourcesContent: false,
    logLevel: "warning",
  });
  let lastHashes;

  return async ({ force }) => {
    // esbuild prints the errors itself.
    const result = await context.rebuild().catch(() => undefined);
    if (!result) {
      lastHashes = undefined;
      console.error("The server was not rebuilt. Waiting for an edit.");
      return false;
    }
    const hashes = result.outputFiles.map(({ hash }) => hash).join();
    if (hashes === lastHashes && !force) return false;
    lastHashes = hashes;
    for (const { path, contents } of result.outputFiles) writeFileSync(path, contents);
    return true;
  };
}

/** Adds the script that reloads a tab. It is from the page's own origin, so the policy allows it. */
const addReloadScript = {
  name: "add-reload-script",
  transformIndexHtml: () => [{ tag: "script", attrs: { src: RELOAD_SCRIPT }, injectTo: "head" }],
};

/** Returns a function that builds the pages into `outDir`, and resolves to whether that worked. */
export async function pagesBuilder(outDir) {
  const vite = await importFrom("web", "vite");
  return async () => {
    try {
      await vite.build({
        root: join(ROOT, "web"),
        logLevel: "warn",
        plugins: [addReloadScript],
        // The last good build stays in the folder, to be served after one that fails.
        build: { outDir, emptyOutDir: false, minify: false, sourcemap: true },
      });
      return true;
    } catch (error) {
      console.error(`${error.message}\nThe pages were not rebuilt. Waiting for an edit.`);
      return false;
    }
  };
}
