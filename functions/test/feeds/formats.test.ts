import { rmSync } from "node:fs";
import { join } from "node:path";
import { load } from "js-yaml";
import { db } from "../../src/core/db/client";
import { useClock } from "../support/clock";
import { describeEmbedded, useKeyward } from "../support/keyward";
import { publish, zipOf } from "../support/releases";
import { TEST_TIMEOUTS } from "../support/timeouts";
import { appcastItems, digest, ED_SIGNATURE, ship, tauriSignature } from "./support";

const keyward = useKeyward();
const clock = useClock();

let shop, auth;
beforeEach(async () => {
  shop = await keyward.shop();
  auth = (await shop.license()).key;
});

const feed = (path) =>
  keyward.send("GET", `/api/feeds/${shop.product.slug}/${path}`, undefined, { auth });
const yaml = async (path) => load((await feed(`electron/${path}`)).body);
const release = (version, files, more?) => ship(keyward, shop, version, files, more);
const on = (platform) => (name, arch?, signature?) => ({ name, platform, arch, signature });
const [windows, macos, linux] = ["windows", "macos", "linux"].map(on);

describe("electron-updater", () => {
  const urls = async (path) => (await yaml(path)).files.map(({ url }) => url);

  test("each system is offered the newest release with a file that it can install", async () => {
    await release("1.0.0", [macos("m.zip", "arm64"), linux("a.deb", "arm64"), linux("a.AppImage")]);
    const files = [windows("b.exe", "arm64"), windows("a.exe", "x64"), macos("m.dmg")];
    const { warnings } = await release("1.1.0", [...files, { name: "manual.zip" }]);
    expect(warnings).toEqual([expect.stringContaining("no ZIP for macOS")]);
    const unreadable = await release("1.2", [windows("a.exe")]);
    expect(unreadable.warnings).toEqual([expect.stringContaining("leaves 1.2 out")]);

    expect(await urls("latest.yml")).toEqual(["1.1.0/x64/a.exe", "1.1.0/arm64/b.exe"]);
    expect(await urls("latest.yml?arch=arm64")).toEqual(["1.1.0/arm64/b.exe"]);
    expect(await urls("latest.yml?arch=ia32")).toEqual([]);
    expect(await urls("latest-mac.yml")).toEqual(["1.0.0/arm64/m.zip"]);
    expect(await urls("latest-linux.yml")).toEqual(["1.0.0/any/a.AppImage"]);
    expect(await urls("latest-linux-arm64.yml")).toContain("1.0.0/arm64/a.deb");
  });

  test("Windows is offered an installer that is only for arm64 only if it asks", async () => {
    await release("1.0.0", [windows("a.exe", "arm64")]);
    expect(await urls("latest.yml")).toEqual([]);
    expect(await urls("latest.yml?arch=arm64")).toHaveLength(1);
  });

  test.each([
    [windows("Notes 1.0.0.exe"), windows("Notes Setup 1.0.0.exe")],
    [windows("notes-x64.exe", "x64"), windows("NotesInstaller.exe")],
    [windows("notes-portable.exe"), windows("notes.exe")],
  ])("the portable %j does not stand in for its installer", async (portable, installer) => {
    await release("1.0.0", [portable, installer]);
    const ending = `/${encodeURIComponent(installer.name)}`;
    expect(await urls("latest.yml?arch=x64")).toEqual([`1.0.0/any${ending}`]);
    const items = appcastItems((await feed("appcast.xml")).body);
    expect(items.map(({ enclosure }) => enclosure.url)).toEqual([expect.stringContaining(ending)]);
  });

  test("an installer does not displace the only file for another architecture", async () => {
    await release("1.0.0", [windows("a.exe", "x64"), windows("setup.exe", "arm64")]);
    expect(await urls("latest.yml")).toEqual(["1.0.0/x64/a.exe", "1.0.0/arm64/setup.exe"]);
  });

  test("with nothing newer, the app's own version is the answer", async () => {
    await release("1.0.0", [windows("a.exe")]);
    expect(await yaml("latest.yml?currentVersion=1.5.0")).toEqual({ version: "1.5.0", files: [] });
  });
});

describe("Tauri", () => {
  test("a build that has lost its signatures is warned of, and the last one is still offered", async () => {
    await release("1.0.0", [windows("a.exe", "x64", tauriSignature("1.0.0"))]);
    const { warnings } = await release("1.1.0", [windows("a.exe", "x64")]);
    expect(warnings).toEqual([expect.stringContaining("a.exe has no Tauri signature")]);
    expect((await feed("tauri/windows/x86_64/0.9.0")).body.version).toBe("1.0.0");
  });

  test("each kind of bundle has its entry, and a file that would fail its check has none", async () => {
    const signature = tauriSignature("1.1.0");
    const { warnings } = await release("v1.1.0", [
      linux("a.deb", "x64", signature),
      linux("a.AppImage", "x64", signature),
      linux("a.rpm", "x64"),
      windows("a.msi", "x64", tauriSignature("1.0.0")),
    ]);
    expect(warnings).toEqual([
      expect.stringContaining("a.msi was signed for another version"),
      expect.stringContaining("a.rpm has no Tauri signature"),
    ]);
    const { body } = await feed("tauri/linux/x86_64/1.0.0");
    const names = Object.entries(body.platforms).map(([key, { url }]) => [
      key,
      url.split("/").at(-1),
    ]);
    expect(body.version).toBe("1.1.0");
    expect(Object.fromEntries(names)).toEqual({
      "linux-x86_64": "a.AppImage",
      "linux-x86_64-appimage": "a.AppImage",
      "linux-x86_64-deb": "a.deb",
    });
    for (const path of ["windows/x86_64/1.0.0", "linux/i686/1.0.0", "linux/x86_64/1.1.0"]) {
      expect(await feed(`tauri/${path}`)).toMatchObject({ status: 204, body: "" });
    }
  });
});

describe("Sparkle", () => {
  test("a ZIP whose name gives no platform gets the same warnings", async () => {
    const signed = await release("1.0", [{ name: "Notes.zip", signature: ED_SIGNATURE }]);
    expect(signed.warnings).toEqual([expect.stringContaining("no build number")]);
    const unsigned = await release("1.1", [{ name: "Notes.zip" }], { build: "57" });
    expect(unsigned.warnings).toEqual([expect.stringContaining("Notes.zip has no EdDSA")]);
  });

  test("an item has one file for one system, and the build number", async () => {
    const printed = `sparkle:edSignature="${ED_SIGNATURE}" length="11"`;
    const files = [
      macos("a.dmg"),
      macos("a.zip", null, printed),
      windows("a.exe", "x64"),
      linux("a.deb"),
    ];
    const { bytes, warnings } = await release("1.1.0", files, { build: "57" });
    expect(warnings).toEqual([expect.stringContaining("a.exe has no EdDSA signature")]);
    const noBuild = await release("1.0", [macos("a.dmg", "arm64", ED_SIGNATURE)]);
    expect(noBuild.warnings).toEqual([expect.stringContaining("no build number")]);

    const { body, headers } = await feed("appcast.xml");
    expect(headers.get("content-type")).toBe("application/xml; charset=utf-8");
    expect(appcastItems(body)).toMatchObject([
      {
        "sparkle:version": "57",
        "sparkle:shortVersionString": "1.1.0",
        pubDate: expect.stringMatching(/^\w{3}, \d\d \w{3} \d{4} \d\d:\d\d:\d\d \+0000$/),
        enclosure: {
          length: String(bytes["a.zip"].length),
          "sparkle:os": "macos",
          "sparkle:edSignature": ED_SIGNATURE,
        },
      },
      { "sparkle:version": "57", enclosure: { "sparkle:os": "windows-x64" } },
      { "sparkle:version": "1.0", "sparkle:hardwareRequirements": "arm64" },
    ]);
  });
});

describe("Composer", () => {
  const enable = () =>
    keyward.ok("updateProduct", { productId: shop.productId, composerPackage: "acme/app" });
  const versions = async () => (await feed("composer/packages.json")).body.packages["acme/app"];
  const withJson = async (json) => [
    { name: "a.zip", bytes: await zipOf({ "a/composer.json": json }) },
  ];
  const stored = ({ id }) => db().doc(`creators/${shop.creatorId}/releases/${id}`);

  test("a product with no package name has no feed, and no warnings about one", async () => {
    expect(
      (await release("1.0.0-nightly.5", await withJson("{"), { channel: "beta" })).warnings,
    ).toEqual([]);
    expect(await feed("composer/packages.json")).toMatchObject({
      status: 404,
      body: { warning: expect.stringContaining("composerPackage") },
    });
    expect((await feed("composer")).headers.get("content-type")).toBe("application/json");
  });

  test("a release stored by version 1.0 gets its SHA-1, type and requirements", async () => {
    const json = {
      name: "other/name",
      require: { php: ">=7.4" },
      autoload: { "psr-4": { "": "src" } },
    };
    const zip = await zipOf({
      "a/vendor/x/composer.json": "{}",
      "a/composer.json": JSON.stringify({ ...json, scripts: { x: "y" } }),
      "a/a.php": "<?php /* Plugin Name: A */",
    });
    const doc = stored(await publish(keyward, shop, "1.0", { zip }));
    const { build, files, platforms, sha1, sha512, wordpress, composer, ...old } = (
      await doc.get()
    ).data();
    await doc.set(old);
    await enable();

    const first = await versions();
    expect(first["1.0"]).toEqual({
      ...json,
      name: "acme/app",
      version: "1.0",
      type: "wordpress-plugin",
      time: expect.any(String),
      dist: { type: "zip", url: expect.any(String), shasum: digest("sha1", zip) },
    });
    rmSync(join(keyward.dataDir, "storage", old.packageName));
    expect(await versions()).toEqual(first);
  });

  test("a ZIP that has gone from the store costs only its own version", async () => {
    await enable();
    await publish(keyward, shop, "1.0.0");
    const { packageName } = (await stored(await publish(keyward, shop, "1.1.0")).get()).data();
    rmSync(join(keyward.dataDir, "storage", packageName));
    expect(Object.keys(await versions())).toEqual(["1.0.0"]);
  });

  describeEmbedded("when ZIPs are slow to read", () => {
    test("the list is never partial, and the next request goes on", async () => {
      await enable();
      for (const minor of [0, 1, 2, 3, 4]) await publish(keyward, shop, `1.${minor}.0`);
      keyward.firestore.faults.set({
        commit(paths) {
          if (paths.some((path) => path.includes("/releases/")))
            clock.advance(TEST_TIMEOUTS.composerScan / 3.75);
          return "ok";
        },
      });
      expect((await feed("composer/packages.json")).status).toBe(503);
      expect(Object.keys(await versions())).toHaveLength(5);
    });
  });

  test("a ZIP from the Finder, which Composer unpacks too deep, is warned of", async () => {
    await enable();
    const bytes = await zipOf({ "lib/a.php": "", "__MACOSX/lib/._a.php": "" });
    const { warnings } = await release("1.0.0", [{ name: "lib.zip", bytes }]);
    expect(warnings).toEqual([expect.stringContaining("one folder too deep")]);
  });

  test("what Composer cannot parse is left out, with a warning", async () => {
    await enable();
    for (const [version, json, why] of [
      ["1.1.0-nightly.5", "{}", "cannot read this version"],
      ["1.2.0", "{", "is not JSON"],
      ["1.3.0", '{"require": {"a/b": "~> 1"}}', "require > a/b"],
      ["1.4.0", JSON.stringify({ description: "x".repeat(40_000) }), "32 KB"],
    ]) {
      const { warnings } = await release(version, await withJson(json));
      expect(warnings.at(-1)).toContain(why);
    }
    expect((await release("1.0.0", await withJson('{"require": []}'))).warnings).toEqual([]);
    const external = { productId: shop.productId, version: "0.9.0" };
    await keyward.ok("createRelease", {
      ...external,
      externalUrl: "https://example.com/a.zip",
      sha256: "a".repeat(64),
    });
    expect((await keyward.ok("publishRelease", external)).warnings).toEqual([
      expect.stringContaining("externalUrl"),
    ]);

    const listed = await versions();
    expect(Object.keys(listed)).toEqual(["1.0.0", "0.9.0"]);
    expect(listed["0.9.0"].dist.shasum).toBe("");
  });
});
