// Installs each client as a seller would, and runs the samples of clients/README.md through it.
import { cpSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { hostname } from "node:os";
import { dirname, join } from "node:path";
import { ROOT } from "../local/paths";
import { useKeyward } from "../test/support/keyward";
import { asCustomer } from "../test/support/portal";
import { useProxy } from "../test/support/proxy";
import { publish } from "../test/support/releases";
import { freePort, run, TEN_MINUTES, usePrograms } from "./programs";

const README = readFileSync(join(ROOT, "clients/README.md"), "utf8");
const QUIETLY = ["--no-audit", "--no-fund", "--prefer-offline"];
/** The seller's own functions. Each answer is in the environment, under its question's last word. */
const OWN = {
  ts: `declare const process: { env: Record<string, string | undefined> };
const show = console.log, log = (_: string) => {}, disableExport = () => {};
const enableExport = () => show("Export is on");
const ask = async (question: string) => process.env[question.replace(" ", "_")] ?? "";
`,
  python: `import os
show = print
def log(text: str) -> None: pass
def disable_export() -> None: pass
def enable_export() -> None: show("Export is on")
def ask(question: str) -> str: return os.environ.get(question.replace(" ", "_"), "")
`,
};
/** The usage samples are functions, so something must call them. */
const COUNT_IF_ASKED = {
  ts: "if (process.env.PAGES) await renderPages(Number(process.env.PAGES)).then(showUsage);\n",
  python: `if "PAGES" in os.environ:
    render_pages(int(os.environ["PAGES"]))
    show_usage()
`,
};

const keyward = useKeyward();
const proxy = useProxy(keyward);
const { newFolder } = usePrograms();
let shop, keys, clone, project;

beforeAll(async () => {
  shop = await keyward.shop({ slug: "gallery", airGapDays: 90 });
  await shop.variant({ features: ["export"], meters: [{ name: "renders", limit: 5 }] });
  await publish(keyward, shop, "2.0.0");
  keys = (await keyward.ok("getSigningKeys")).keys.map(({ kid, x }) => ({ kid, x }));

  // Only what git holds, and far from this repository's node_modules.
  clone = newFolder();
  for (const file of (await run("git", ["ls-files", "clients"], { cwd: ROOT }))
    .trim()
    .split("\n")) {
    mkdirSync(dirname(join(clone, file)), { recursive: true });
    cpSync(join(ROOT, file), join(clone, file));
  }

  project = newFolder();
  await inProject("npm", "init", "--yes");
  await inProject("npm", "pkg", "set", "type=module");
  await inProject("npm", "install", "-D", "typescript@7", ...QUIETLY);
  await inProject("npx", "tsc", "--init");
}, TEN_MINUTES);

const inProject = (command, ...args) =>
  run(command, args, { cwd: project }).catch((error) => {
    throw new Error(`${error.message}\n${error.stdout}`);
  });

function sample(language) {
  const blocks = [...README.matchAll(new RegExp(`\`\`\`${language}\n([^]+?)\`\`\``, "g"))];
  const code = blocks.map(([, block]) => block).join("\n");
  const server = language === "ts" ? 'process.env.SERVER ?? ""' : 'os.environ["SERVER"]';
  return (OWN[language] + code + COUNT_IF_ASKED[language])
    .replace('"https://your-site.web.app"', server)
    .replace(/\[\{ ?"?kid.+\}\]/, JSON.stringify(keys));
}

/** A program that does not exit by itself fails at the time limit. */
async function expectWholeLife(command, ...args) {
  const machine = (SERVER) => {
    const home = newFolder();
    const env = { SERVER, HOME: home, no_proxy: "*" };
    return (answers = {}) =>
      run(command, args, { cwd: home, env: { ...env, ...answers }, timeout: 30_000 });
  };
  const license = await shop.license({ variant: "Pro" });
  const licenseId = license.id;
  const start = machine(proxy.url);
  expect(await start({ Licence_key: "WRONG" })).toMatch(/^That licence key was not recognised/);
  expect(await start({ Licence_key: license.key })).toMatch(
    /^Export is on\nVersion 2.0.0 is at http/,
  );
  expect((await keyward.ok("listActivations", { licenseId })).activations).toMatchObject([
    { hostname: hostname() },
  ]);
  expect(await start({ PAGES: "3" })).toMatch(/\nRendering. 2 left.\nrenders: 3 of 5\n$/);
  expect(await start({ PAGES: "3" })).toMatch(/enough usage left.+\nrenders: 3 of 5\n$/);
  proxy.fault = "reset";
  expect(await start()).toBe("Export is on\n");
  proxy.fault = undefined;

  const isolated = machine(`http://127.0.0.1:${await freePort()}`);
  const [requestCode] = /KWR1\S+/.exec(await isolated({ Licence_key: license.key }));
  const customer = await asCustomer(keyward, shop.creatorId, license.email);
  const file = await keyward.ok("portalActivateOffline", { licenseId, requestCode }, customer);
  await isolated({ Licence_file: file.licenseFile });
  expect(await isolated()).toBe("Export is on\n");

  // The first run after the cancellation starts from the cache, and learns of it.
  await keyward.ok("cancelLicense", { licenseId });
  await start();
  expect(await start()).toBe("This licence has been cancelled.\n");
}

describe("in a project from tsc --init, the TypeScript sample compiles, works and exits", () => {
  async function expectSample(code) {
    writeFileSync(join(project, "main.ts"), code);
    await inProject("npx", "tsc");
    await expectWholeLife(process.execPath, join(project, "main.js"));
  }

  test("by package", async () => {
    await inProject("npm", "install", join(clone, "clients/typescript"), ...QUIETLY);
    await expectSample(sample("ts"));
  });

  test("by package with --install-links, also from CommonJS", async () => {
    await inProject("npm", "uninstall", "keyward-client", ...QUIETLY);
    await inProject(
      "npm",
      "install",
      "--install-links",
      join(clone, "clients/typescript"),
      ...QUIETLY,
    );
    await inProject("npx", "tsc");
    const both =
      'typeof require("keyward-client").Keyward + typeof require("keyward-client/node").fileStore';
    expect(await inProject("node", "--input-type=commonjs", "-p", both)).toBe("functionfunction\n");
  });

  test("by copy", async () => {
    await inProject("npm", "install", "-D", "@types/node", ...QUIETLY);
    cpSync(join(clone, "clients/typescript/src"), join(project, "keyward"), { recursive: true });
    await expectSample(
      sample("ts")
        .replace('"keyward-client"', '"./keyward/index.js"')
        .replace('"keyward-client/node"', '"./keyward/node.js"'),
    );
  });
});

describe("the Python sample works and exits", () => {
  const python = process.env.PYTHON ?? "python3";

  test(
    "by package, which is typed",
    async () => {
      const folder = newFolder();
      await run(python, ["-m", "venv", join(folder, "venv")]);
      const own = join(folder, "venv/bin/python");
      await run(own, ["-m", "pip", "install", join(clone, "clients/python"), "mypy==1.18.2"]);
      writeFileSync(join(folder, "main.py"), sample("python"));
      await run(own, ["-m", "mypy", "--strict", "main.py"], { cwd: folder });
      await expectWholeLife(own, join(folder, "main.py"));
    },
    TEN_MINUTES,
  );

  test("by copy", async () => {
    const folder = newFolder();
    cpSync(join(clone, "clients/python/keyward.py"), join(folder, "keyward.py"));
    writeFileSync(join(folder, "main.py"), sample("python"));
    await expectWholeLife(python, join(folder, "main.py"));
  });
});
