// `npm run dev`: the server of `npm start`, rebuilt and reloaded after each edit.
//
// This process holds the port and watches the sources. The server is a child process behind it, and
// is replaced after an edit. Everything is built in a scratch folder, never in lib/ or web/dist.
import { mkdirSync, mkdtempSync, realpathSync, rmSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { install, PAGE_FOLDERS, ROOT, SERVER_FOLDERS } from "../setup.mjs";
import { pagesBuilder, serverBuilder } from "./build.mjs";
import { DevProxy } from "./proxy.mjs";
import { ServerProcess } from "./server-process.mjs";
import { watchFolders } from "./watch.mjs";

/** Milliseconds to wait for further changes, as a save or a checkout is several of them. */
const DEBOUNCE = 100;

/** Makes this run's own folder. It is under node_modules, so that the bundle finds its packages. */
function makeScratchFolder() {
  const cache = join(realpathSync(join(ROOT, "functions", "node_modules")), ".cache");
  mkdirSync(cache, { recursive: true });
  return mkdtempSync(join(cache, "keyward-dev-"));
}

install("functions");
install("web");

const proxy = new DevProxy();
const url = await proxy.listen(process.env.PORT || "5001").catch((error) => {
  console.error(`Keyward could not start. ${error.message}`);
  process.exit(1);
});

const scratch = makeScratchFolder();
const bundleFile = join(scratch, "server.js");
const pagesFolder = join(scratch, "pages");
const server = new ServerProcess(bundleFile, [url, pagesFolder]);

process.on("exit", () => rmSync(scratch, { recursive: true, force: true, maxRetries: 3 }));
for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) {
  // Not `once`: Ctrl-C arrives twice, from the terminal and from npm.
  process.on(signal, () => void server.close().then(() => process.exit(0)));
}

const buildServer = await serverBuilder(bundleFile);
const buildPages = await pagesBuilder(pagesFolder);

/** The parts whose sources have changed since they were last built. */
const stale = new Set(["server", "pages"]);
let isUpdating = false;

/** Rebuilds the stale parts, and returns those that changed. One that fails stays as it was. */
async function rebuild() {
  const changed = [];
  if (stale.delete("pages") && (await buildPages())) changed.push("pages");
  if (stale.delete("server") && (await buildServer({ force: !server.isRunning }))) {
    await proxy.drain();
    await server.restart();
    changed.push("server");
  }
  return changed;
}

/** Rebuilds until nothing is stale. Requests wait meanwhile, so that none meets the old code. */
async function update() {
  isUpdating = true;
  const began = performance.now();
  const changed = new Set();
  proxy.pause();
  while (stale.size > 0) {
    await sleep(DEBOUNCE);
    for (const part of await rebuild()) changed.add(part);
  }
  // An edit from here on starts another update, as a server that hangs on starting needs one.
  isUpdating = false;
  const serverUrl = await server.url;
  if (!isUpdating) proxy.resume(serverUrl);
  if (changed.size === 0) return;
  proxy.reloadTabs();
  const seconds = ((performance.now() - began) / 1000).toFixed(1);
  if (serverUrl) console.log(`Built the ${[...changed].join(" and the ")} in ${seconds} s.`);
}

function markStale(part) {
  stale.add(part);
  if (!isUpdating) void update();
}

watchFolders(SERVER_FOLDERS, () => markStale("server"));
watchFolders(PAGE_FOLDERS, () => markStale("pages"));
await update();
