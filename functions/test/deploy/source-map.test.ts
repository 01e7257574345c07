import { execFileSync, spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { ROOT } from "../../local/paths";

const BUNDLE = join(ROOT, "functions/lib/index.js");

/** Sends one request to the deployed bundle, and says whether the process has loaded the map. */
const ONE_REQUEST = `
  const { validateLicense } = require(${JSON.stringify(BUNDLE)});
  const server = require("node:http").createServer(validateLicense).listen(0, "127.0.0.1", async () => {
    await fetch("http://127.0.0.1:" + server.address().port);
    console.log(Boolean(require("node:module").findSourceMap(${JSON.stringify(BUNDLE)})));
    process.exit();
  });`;

test("a stack that the bundle logs leads to the source, by a map that the server never loads", () => {
  const env = { TRUSTED_PROXY_HOPS: "many", METADATA_SERVER_DETECTION: "none" };
  const { stdout, stderr } = spawnSync(process.execPath, ["-e", ONE_REQUEST], {
    env,
    encoding: "utf8",
  });
  expect(stdout).toBe("false\n");
  const { error } = JSON.parse(stderr);
  expect(error).toMatch(/lib[\\/]index\.js:\d+:\d+/);

  const mapped = execFileSync(process.execPath, [join(ROOT, "scripts/stack.mjs")], {
    input: error,
    encoding: "utf8",
  });
  const [, file, line] = /\((functions\/src\/\S+\.ts):(\d+):\d+\)/.exec(mapped);
  expect(readFileSync(join(ROOT, file), "utf8").split("\n")[line - 1]).toContain(
    "TRUSTED_PROXY_HOPS must be a whole number",
  );
  expect(mapped).not.toMatch(/functions[\\/]lib[\\/]index\.js/);
});

test("the bundle is ASCII, which halves the memory that V8 needs for its source", () => {
  expect(readFileSync(BUNDLE, "utf8")).not.toMatch(/\P{ASCII}/u);
});
