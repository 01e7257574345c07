// Joins src/ into lib/index.js, which is what is deployed. A cold start then reads one file
// in place of hundreds, and each operation's code still runs only on its first call.
import { createHash } from "node:crypto";
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { build } from "esbuild";

/** The packages that every request needs a part of. The rest stay in node_modules, and load on demand. */
const BUNDLED = ["firebase-functions", "zod", "lru-cache", "ipaddr.js", "cookie"];
const { dependencies, version } = JSON.parse(readFileSync("package.json", "utf8"));

/** The same for the same code, so that deploying it again changes nothing. */
function buildId() {
  const sources = readdirSync("src", { recursive: true }).filter((name) => name.endsWith(".ts"));
  const hash = createHash("sha256").update(readFileSync("package-lock.json"));
  for (const name of sources.sort()) hash.update(readFileSync(join("src", name)));
  return `${version}+${hash.digest("hex").slice(0, 12)}`;
}

/** Imported as a namespace, zod can shed what Keyward never calls, which is most of it. */
const shakeZod = {
  name: "shake-zod",
  setup: ({ onLoad }) =>
    onLoad({ filter: /\.ts$/ }, ({ path }) => ({
      contents: readFileSync(path, "utf8").replace(
        'import { z } from "zod"',
        'import * as z from "zod"',
      ),
      loader: "ts",
    })),
};

/** The Functions SDK loads Firebase Auth and App Check for callable functions, and Keyward has none. */
const shakeAdmin = {
  name: "shake-admin",
  setup: ({ onResolve }) =>
    onResolve({ filter: /^firebase-admin\// }, () => ({ external: true, sideEffects: false })),
};

/** One character outside ASCII doubles the memory that V8 needs for the source. esbuild leaves them in patterns. */
function inAscii(code) {
  const escaped = (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
  return code.replace(/[\u0080-\uffff]/g, escaped);
}

const { outputFiles } = await build({
  entryPoints: ["src/index.ts"],
  outfile: "lib/index.js",
  write: false,
  bundle: true,
  platform: "node",
  target: "node20",
  // Less to parse. Names stay, so that a logged stack can still be read.
  minifyWhitespace: true,
  minifySyntax: true,
  lineLimit: 200,
  supported: { "dynamic-import": false },
  external: Object.keys(dependencies).filter((name) => !BUNDLED.includes(name)),
  define: { "process.env.KEYWARD_BUILD": JSON.stringify(buildId()) },
  plugins: [shakeZod, shakeAdmin],
  logLevel: "warning",
});
for (const { path, text } of outputFiles) {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, inAscii(text));
}
