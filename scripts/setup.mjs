// Installs and builds what is missing or out of date. It needs nothing but Node and npm.
import { spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";

export const ROOT = join(dirname(fileURLToPath(import.meta.url)), "..");

/** Runs npm in one of the project's folders, and exits with it if it fails. */
export function npm(folder, args, { stdout = "inherit", env = {} } = {}) {
  const { status } = spawnSync("npm", args, {
    cwd: join(ROOT, folder),
    stdio: ["ignore", stdout, "inherit"],
    env: { ...process.env, ...env },
    shell: process.platform === "win32",
  });
  if (status !== 0) process.exit(status ?? 1);
}

function digest(paths) {
  const hash = createHash("sha256");
  const add = (path) => {
    const full = join(ROOT, path);
    if (statSync(full).isFile()) hash.update(path).update(readFileSync(full));
    else for (const name of readdirSync(full).sort()) add(join(path, name));
  };
  paths.forEach(add);
  return hash.digest("hex");
}

/** Runs `make` unless `output` was last made from these same inputs. */
function unlessCurrent(output, inputs, make) {
  const stamp = join(ROOT, output, ".made-from");
  const wanted = digest(inputs);
  if (existsSync(stamp) && readFileSync(stamp, "utf8") === wanted) return;
  make();
  writeFileSync(stamp, wanted);
}

export function install(folder) {
  unlessCurrent(join(folder, "node_modules"), [join(folder, "package-lock.json")], () => {
    console.error(`Installing the dependencies of ${folder}/ ...`);
    const quiet = ["--no-audit", "--no-fund", "--loglevel=error"];
    npm(folder, ["ci", "--include=dev", "--ignore-scripts", ...quiet], { stdout: "ignore" });
  });
}

function build(folder, output, sources) {
  install(folder);
  const inputs = [...sources, "tsconfig.json", "package-lock.json"].map((name) =>
    join(folder, name),
  );
  unlessCurrent(join(folder, output), inputs, () => {
    console.error(`Building ${folder}/ ...`);
    rmSync(join(ROOT, folder, output), { recursive: true, force: true });
    npm(folder, ["run", "--silent", "build"], { stdout: process.stderr });
  });
}

export function buildFunctions() {
  build("functions", "lib", ["src", "local", "cli", "bench", "bundle.mjs"]);
}

export function buildWeb() {
  install("functions");
  build("web", "dist", [
    "src",
    "admin",
    "portal",
    "buy",
    "thanks",
    "public",
    "vite.config.js",
    // The pages bundle some of the server's code.
    "../functions/src",
    "../functions/package-lock.json",
  ]);
}

export function setup() {
  buildFunctions();
  buildWeb();
}
