import { writeFileSync } from "node:fs";
import { hostname } from "node:os";
import { join } from "node:path";
import { ROOT } from "../../local/paths";
import { useKeyward } from "../../test/support/keyward";
import { publish } from "../../test/support/releases";
import { run, usePrograms } from "../programs";
import { AWKWARD, openShop } from "./support";

const keyward = useKeyward();
const programs = usePrograms();

// Each builds a program from the snippets, and resolves to a function that runs it and types a key.

async function inTypeScript([install, ...code], cwd) {
  const main = `import { hasPaidFeature, unlock } from "./license.js";
    let asked = null;
    await unlock(async (prompt) => ((asked = prompt), String(process.argv[2])));
    console.log(JSON.stringify({ asked, hasFeature: await hasPaidFeature() }));`;
  writeFileSync(join(cwd, "package.json"), '{ "type": "module" }');
  writeFileSync(join(cwd, "license.ts"), code.join("\n\n"));
  writeFileSync(join(cwd, "main.ts"), main);
  const env = { HOME: cwd, npm_config_offline: "true", npm_config_audit: "false" };
  await run("sh", ["-c", install.replace("/path/to/keyward", '"$KEYWARD"')], {
    cwd,
    env: { ...env, KEYWARD: ROOT },
  });
  const types = ["--types", "node", "--typeRoots", join(ROOT, "functions/node_modules/@types")];
  const options = [
    "--strict",
    "--skipLibCheck",
    "--module",
    "nodenext",
    "--lib",
    "es2022",
    ...types,
  ];
  await run(process.execPath, [require.resolve("typescript/bin/tsc"), ...options, "main.ts"], {
    cwd,
  });
  return (key) => run(process.execPath, ["main.js", key], { cwd, env });
}

/** Imports from the folder that the first snippet names, as installing it needs the network. */
async function inPython([install, ...code], cwd) {
  const main = `import json, sys, licensing
asked = None
def ask(prompt):
    global asked
    asked = prompt
    return sys.argv[1]
licensing.unlock(ask)
print(json.dumps({"asked": asked, "hasFeature": licensing.has_paid_feature()}))`;
  writeFileSync(join(cwd, "licensing.py"), code.join("\n\n"));
  const python = (await run("python3", ["-c", "import sys; print(sys.executable)"])).trim();
  const env = { HOME: cwd, PYTHONPATH: join(ROOT, install.split("/path/to/keyward")[1]) };
  return (key) => run(python, ["-B", "-c", main, key], { cwd, env });
}

describe.each([
  ["typescript", inTypeScript],
  ["python", inPython],
])("the %s program", (guideId, build) => {
  const ASKED = { asked: `${AWKWARD}: Enter your licence key.`, hasFeature: true };
  const NOT_ASKED = { asked: null, hasFeature: true };

  test("refuses a wrong key, takes a right one, and asks no more", async () => {
    const shop = await openShop(keyward);
    const start = await build(await shop.snippets(guideId), programs.newFolder());
    // A copy that has shipped outlasts a new signing key.
    await keyward.ok("rotateSigningKey");

    await expect(start("WRONG-KEY")).rejects.toMatchObject({
      stderr: expect.stringContaining("That licence key was not recognised."),
    });
    expect(JSON.parse(await start(shop.key))).toEqual(ASKED);
    expect(JSON.parse(await start("WRONG-KEY"))).toEqual(NOT_ASKED);
    expect(await shop.seats()).toMatchObject([{ hostname: hostname() }]);
  });

  test("takes back a floating seat that it lost while closed, and does not ask", async () => {
    const shop = await openShop(keyward, {}, { licenseType: "floating" });
    const start = await build(await shop.snippets(guideId), programs.newFolder());
    expect(JSON.parse(await start(shop.key))).toEqual(ASKED);
    const [{ machineFingerprint }] = await shop.seats();
    await shop.deactivate(shop.key, { machineFingerprint });
    expect(await shop.seats()).toEqual([]);

    expect(JSON.parse(await start("WRONG-KEY"))).toEqual(NOT_ASKED);
    expect(await shop.seats()).toHaveLength(1);
  });
});

test("curl activates, validates, finds an update and deactivates", async () => {
  const shop = await openShop(keyward);
  const { zip } = await publish(keyward, shop, "1.1.0");
  const [activate, validate, checkUpdate, deactivate] = await shop.snippets("http");
  const send = async (code) =>
    JSON.parse(await run("sh", ["-c", code.replace("THE-KEY", shop.key)]));

  expect(await send(activate)).toMatchObject({ activated: true });
  expect(await send(validate)).toMatchObject({ valid: true });
  const { updateAvailable, downloadUrl } = await send(checkUpdate);
  expect(updateAvailable).toBe(true);
  expect(Buffer.from(await (await fetch(downloadUrl)).arrayBuffer())).toEqual(zip);
  await send(deactivate);
  expect(await send(validate)).toMatchObject({ valid: false, code: "not_activated" });
});
