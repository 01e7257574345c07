// Turns a deployed server's stack trace into positions in the source: `node scripts/stack.mjs < trace.txt`.
// Run it in a checkout of the code that was deployed, as the same code always gives the same bundle.
import { readFileSync } from "node:fs";
import { SourceMap } from "node:module";
import { join, posix } from "node:path";
import { buildFunctions, ROOT } from "./setup.mjs";

const BUNDLE_POSITION = /[^\s(]*\blib[\\/]index\.js:(\d+):(\d+)/g;

buildFunctions();
const map = new SourceMap(
  JSON.parse(readFileSync(join(ROOT, "functions/lib/index.js.map"), "utf8")),
);

function inSource(position, line, column) {
  // A package in node_modules may have a lib/index.js of its own.
  if (/node_modules[\\/](?!keyward[\\/]functions[\\/]lib)/.test(position)) return position;
  const { originalSource, originalLine, originalColumn } = map.findEntry(line - 1, column - 1);
  if (!originalSource) return position;
  return `${posix.join("functions/lib", originalSource)}:${originalLine + 1}:${originalColumn + 1}`;
}

process.stdout.write(readFileSync(0, "utf8").replace(BUNDLE_POSITION, inSource));
