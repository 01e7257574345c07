import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { buildSync } from "esbuild";
import { machineFingerprint } from "../../../clients/typescript/src/node";
import { ROOT } from "../../local/paths";
import { appcastItems, ED_SIGNATURE, ship, tauriSignature } from "../../test/feeds/support";
import { useKeyward } from "../../test/support/keyward";
import { publish, zipOf } from "../../test/support/releases";
import { run, usePrograms } from "../programs";
import { openShop } from "./support";

const keyward = useKeyward();
const programs = usePrograms();

const download = async (url, headers = {}) =>
  Buffer.from(await (await fetch(url, { headers })).arrayBuffer());

test("electron-updater downloads an update, once the machine is activated", async () => {
  const shop = await openShop(keyward);
  const { bytes } = await ship(keyward, shop, "1.1.0", [
    { name: "Setup.exe", platform: "windows" },
  ]);
  const folder = programs.newFolder();
  const script = join(folder, "updates.cjs");
  const [contents] = await shop.snippets("electron");
  writeFileSync(join(folder, "license.ts"), (await shop.snippets("typescript"))[1]);
  const client = join(ROOT, "clients/typescript/src");
  buildSync({
    stdin: { contents, loader: "ts", resolveDir: folder },
    alias: {
      "keyward-client": join(client, "index.ts"),
      "keyward-client/node": join(client, "node.ts"),
    },
    external: ["electron", "electron-updater"],
    bundle: true,
    platform: "node",
    outfile: script,
  });
  const system = { kind: "NsisUpdater", platform: "win32", arch: "x64", version: "1.0.0" };
  const job = JSON.stringify({ ...system, folder, script });
  const driver = join(__dirname, "../feeds/electron-driver.cjs");
  const update = async () =>
    JSON.parse(await run(process.execPath, [driver, job], { env: { HOME: folder } }));

  expect(await update()).toEqual({ checked: false });
  const kept = join(folder, `.${shop.product.slug}`);
  mkdirSync(kept);
  writeFileSync(join(kept, "license.json"), JSON.stringify({ licenseKey: shop.key }));
  expect((await update()).message).toContain("not_activated");
  await shop.activate(shop.key, { machineFingerprint: machineFingerprint(shop.product.slug) });
  expect(readFileSync((await update()).file)).toEqual(bytes["Setup.exe"]);
});

test.each([true, false])(
  "Composer installs the package, with requireActivation %s",
  async (requireActivation) => {
    const shop = await openShop(keyward, { composerPackage: "acme/gallery", requireActivation });
    const zip = await zipOf({ "gallery/composer.json": "{}", "gallery/paid.txt": "Paid for" });
    await publish(keyward, shop, "1.1.0", { zip });
    const cwd = programs.newFolder();
    const offline = { repositories: { "packagist.org": false }, config: { "secure-http": false } };
    writeFileSync(join(cwd, "composer.json"), JSON.stringify(offline));
    const env = {
      COMPOSER_HOME: programs.newFolder(),
      COMPOSER_CACHE_DIR: "/dev/null",
      COMPOSER_ALLOW_SUPERUSER: "1",
      COMPOSER_NO_INTERACTION: "1",
      COMPOSER_NO_AUDIT: "1",
    };
    const commands = (await shop.snippets("composer")).join("\n").replaceAll("THE-KEY", shop.key);
    await run("sh", ["-ec", commands], { cwd, env });
    expect(readFileSync(join(cwd, "vendor/acme/gallery/paid.txt"), "utf8")).toBe("Paid for");
    expect(await shop.seats()).toHaveLength(requireActivation ? 1 : 0);
  },
);

// Neither Tauri nor Sparkle can run here, so these send the request that each snippet describes.

const urlIn = (code) => /"(http:.+?)"/.exec(code)[1];

async function activatedShop(...files) {
  const shop = await openShop(keyward);
  await shop.activate(shop.key, { machineFingerprint: "m1" });
  return { ...shop, ...(await ship(keyward, shop, "1.1.0", files, { build: "2" })) };
}

test("Tauri's request is offered a file that it can download", async () => {
  const file = { name: "App.app.tar.gz", platform: "macos", signature: tauriSignature("1.1.0") };
  const shop = await activatedShop({ ...file, arch: "arm64" });
  const [code] = await shop.snippets("tauri");
  const system = { target: "darwin", arch: "aarch64", current_version: "1.0.0" };
  const feed = urlIn(code).replace(/{{(\w+)}}/g, (_, name) => system[name]);
  const [, seat] = /\("(\w+)", fingerprint\)/.exec(code);
  const [, header, scheme] = /header\("(\w+)", format!\("(.*){license_key}"/.exec(code);
  const headers = { [header]: scheme + shop.key };

  const { platforms } = await (await fetch(`${feed}?${seat}=m1`, { headers })).json();
  expect(await download(platforms["darwin-aarch64-app"].url, headers)).toEqual(
    shop.bytes[file.name],
  );
});

test("so are Sparkle's and WinSparkle's", async () => {
  const shop = await activatedShop(
    { name: "App.dmg", platform: "macos", signature: ED_SIGNATURE },
    { name: "App.exe", platform: "windows", signature: ED_SIGNATURE },
  );
  const offeredTo = async (system, feed, headers = {}) => {
    const items = appcastItems(String(await download(feed, headers)));
    const { enclosure } = items.find(({ enclosure }) => enclosure["sparkle:os"] === system);
    return download(enclosure.url, headers);
  };
  const [swift, cpp] = await shop.snippets("sparkle");

  const [, seat] = /"key": "(\w+)", "value": fingerprint/.exec(swift);
  const [, header, scheme] = /httpHeaders = \["(\w+)": "(.*)\\\(licenseKey\)"/.exec(swift);
  const headers = { [header]: scheme + shop.key };
  expect(await offeredTo("macos", `${urlIn(swift)}?${seat}=m1`, headers)).toEqual(
    shop.bytes["App.dmg"],
  );

  const [, beforeKey, beforeSeat] = /"(.+)" \+ license_key \+ "(.+)" \+ fingerprint/.exec(cpp);
  const feed = `${urlIn(cpp)}${beforeKey}${shop.key}${beforeSeat}m1`;
  expect(await offeredTo("windows", feed)).toEqual(shop.bytes["App.exe"]);
});
