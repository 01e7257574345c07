// Compiles each TypeScript file to its place in lib/, for the command, the local server and the
// benchmark. It only strips the types, which takes about a second. `npm run typecheck` checks them.
import { readFileSync, rmSync } from "node:fs";
import { build } from "esbuild";

const { compilerOptions, include } = JSON.parse(readFileSync("tsconfig.json", "utf8"));

rmSync("lib", { recursive: true, force: true });
await build({
  entryPoints: include.map((folder) => `${folder}/**/*.ts`),
  outbase: ".",
  outdir: "lib",
  platform: "node",
  format: "cjs",
  target: "node20",
  // Each `import()` becomes a `require` that is just as lazy, and needs no file extension.
  supported: { "dynamic-import": false },
  // esbuild looks for no tsconfig under node_modules, which is where an installed Keyward builds.
  tsconfigRaw: { compilerOptions },
  sourcemap: true,
  sourcesContent: false,
  logLevel: "warning",
}).catch(exitIfReported);

/** Exits quietly after errors in the sources, which esbuild has printed already. */
function exitIfReported(error) {
  if (!error.errors) throw error;
  process.exit(1);
}
