import { randomBytes } from "node:crypto";
import { mkdirSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { UploadProgress } from "../../cli/release/upload";
import { useKeyward } from "../support/keyward";
import { publish, zipOf } from "../support/releases";
import { runCommand, startCommand, useFront } from "./support";

const keyward = useKeyward();
const front = useFront(keyward);
const scratch = mkdtempSync(join(tmpdir(), "keyward-release-"));
afterAll(() => rmSync(scratch, { recursive: true }));

/** Writes `{ path: contents }` to a new folder. Gives what the shell makes of `folder/*`. */
function build(files) {
  const folder = mkdtempSync(join(scratch, "dist-"));
  for (const [path, contents] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), contents);
  }
  return readdirSync(folder).map((name) => join(folder, name));
}

/** A product, and the command as its CI job runs it: with a key for that product alone. */
async function job() {
  const shop = await keyward.shop();
  const { productId } = shop;
  const key = await shop.apiKey({ productId, permissions: "write" });
  const env = { KEYWARD_URL: front.url, KEYWARD_API_KEY: key };
  const args = (words) => ["release", shop.product.slug, ...words];
  return {
    ...shop,
    run: (...words) => runCommand(args(words), env),
    start: (...words) => startCommand(args(words), env),
    releases: async () => (await keyward.ok("listReleases", { productId })).releases,
  };
}

/** Sends uploads through the front too, where `onUpload` may answer them. */
function interceptUploads(onUpload) {
  front.onReply = (reply, { path }) => {
    if (path === "/api/createRelease")
      reply.body = String(reply.body).replaceAll(keyward.url, front.url);
  };
  front.onRequest = (request) => (request.method === "PUT" ? onUpload(request) : undefined);
}

const targets = ({ files }) =>
  Object.fromEntries(files.map(({ name, platform, arch }) => [name, [platform, arch]]));
const SIGNATURE = Buffer.alloc(64, 7).toString("base64");

test("a build folder is published, with its signatures and without the builder's notes", async () => {
  const ci = await job();
  const installer = randomBytes(3_000_000);
  const paths = build({
    "Notes Setup 2.0.0.exe": installer,
    "Notes Setup 2.0.0.exe.blockmap": "map",
    "Notes-2.0.0-arm64.dmg": "arm",
    "Notes-2.0.0-arm64.dmg.sig": `sparkle:edSignature="${SIGNATURE}" length="3"\n`,
    "Notes-2.0.0.dmg": "intel",
    "latest.yml": "version: 2.0.0",
    "win-unpacked/Notes.exe": "app",
  });
  const [notes] = build({ "notes.md": "Faster\n\n- Ünïcode" });
  const flags = ["--changelog-file", notes, "--build", "204", "--rollout", "100"];
  const { code, stdout, stderr } = await ci.run("v2.0.0", ...paths, ...flags);

  expect({ code, stdout }).toEqual({
    code: 0,
    stdout: `Published ${ci.product.slug} 2.0.0 on the stable channel, for 100% of licences.\n`,
  });
  for (const name of ["Notes Setup 2.0.0.exe.blockmap", "latest.yml", "win-unpacked"])
    expect(stderr).toContain(`Passing over ${name}:`);
  expect(stderr).toContain("Uploaded Notes Setup 2.0.0.exe\n");
  expect(stderr).not.toContain("\r");
  const [release] = await ci.releases();
  expect(release).toMatchObject({
    version: "2.0.0",
    build: "204",
    changelog: "Faster\n\n- Ünïcode",
  });
  expect(targets(release)).toEqual({
    "Notes Setup 2.0.0.exe": ["windows", null],
    "Notes-2.0.0-arm64.dmg": ["macos", "arm64"],
    "Notes-2.0.0.dmg": ["macos", "x64"],
  });
  expect(release.files.flatMap(({ signature }) => signature ?? [])).toEqual([SIGNATURE]);

  const { key } = await ci.license();
  const asking = { licenseKey: key, productSlug: ci.product.slug, currentVersion: "1.0.0" };
  const seat = { machineFingerprint: "laptop" };
  await ci.activate(key, seat);
  const { downloadUrl } = await keyward.ok("checkUpdate", {
    ...asking,
    ...seat,
    platform: "windows",
  });
  expect(installer.equals(Buffer.from(await (await fetch(downloadUrl)).arrayBuffer()))).toBe(true);
});

test("a plugin's ZIP reaches a client that names no platform, and warnings are printed", async () => {
  const ci = await job();
  const zip = await zipOf({
    "wheel/wheel.php": "<?php\n/*\nPlugin Name: Wheel\nVersion: 1.0.0\n*/",
  });
  const paths = build({ "spin-to-win.zip": zip });
  const { code, stderr } = await ci.run("1.1.0", ...paths, "--requires-php", "8.1");
  expect(code).toBe(0);
  expect(stderr).toMatch(/^Warning: .*1\.0\.0/m);

  const { key } = await ci.license();
  await ci.activate(key);
  const update = await keyward.ok("checkUpdate", {
    licenseKey: key,
    productSlug: ci.product.slug,
    siteUrl: "https://example.com",
    currentVersion: "1.0.0",
  });
  expect(update).toMatchObject({ requiresPhp: "8.1" });
  expect(Buffer.from(await (await fetch(update.downloadUrl)).arrayBuffer())).toEqual(zip);
});

test("a prerelease goes to beta, and flags overrule each guess", async () => {
  const ci = await job();
  const [one, signature, two] = build({ "a.bin": "a", "a.bin.sig": SIGNATURE, "b.exe": "b" });
  await ci.run(
    "2.0.0-rc.1",
    one,
    two,
    "--platform",
    "a.bin=linux",
    "--platform",
    "macos",
    "--arch",
    `${two}=arm64`,
  );
  await ci.run("2.0.0-rc.2", signature, one, one, "--channel", "stable", "--rollout", "0");
  const [second, first] = await ci.releases();
  expect(first).toMatchObject({ channel: "beta", files: [{ signature: SIGNATURE }, {}] });
  expect(targets(first)).toEqual({ "a.bin": ["linux", null], "b.exe": ["macos", "arm64"] });
  expect(second).toMatchObject({
    channel: "stable",
    rolloutPercent: 0,
    files: [{ signature: SIGNATURE }],
  });
});

describe("running it again", () => {
  test("changes nothing with the same files, and fails with others", async () => {
    const ci = await job();
    const files = { "a.exe": "a", "b.dmg": "b", "c.deb": "c", "d.rpm": "d", "e.msi": "e" };
    await ci.run("1.0.0", ...build(files), "--rollout", "10");
    const before = await ci.releases();

    const same = await ci.run("1.0.0", ...build(files));
    expect(same).toMatchObject({
      code: 0,
      stdout: expect.stringMatching(/^Nothing changed.* 10%/),
    });
    expect(same.stderr).not.toContain("Uploaded");

    const { "e.msi": _, ...fewer } = files;
    const others = build({ ...fewer, "a.exe": "A", "c.deb.sig": SIGNATURE, "f.pkg": "f" });
    const other = await ci.run("1.0.0", ...others, "--arch", "b.dmg=x64");
    expect(other).toMatchObject({ code: 1, stdout: "" });
    expect(other.stderr).toContain(
      [
        "Version 1.0.0 is published already, with other files:",
        "  a.exe has other contents there",
        "  b.dmg is for macOS there",
        "  c.deb has no signature there",
        "  f.pkg is not in it",
        "  it also has e.msi",
      ].join("\n"),
    );
    expect(await ci.releases()).toEqual(before);
  });

  test("knows a ZIP that the one-ZIP calls published, and says that it is withdrawn", async () => {
    const ci = await job();
    const { zip, version } = await publish(keyward, ci, "1.0.0");
    await keyward.ok("updateRelease", { productId: ci.productId, version, withdrawn: true });
    const { code, stdout } = await ci.run(version, ...build({ "plugin.zip": zip }));
    expect({ code, stdout }).toEqual({ code: 0, stdout: expect.stringContaining("withdrawn") });
  });

  test("finishes after a refused upload, a kill, and a lost reply", async () => {
    const ci = await job();
    const words = ["1.0.0", ...build({ "a.exe": "a", "b.dmg": "bb" })];
    const body = "<Error><Code>SlowDown</Code><Message>Please try again.</Message></Error>";
    interceptUploads((request) => (request.body.length === 2 ? { status: 503, body } : undefined));
    const refused = await ci.run(...words);
    expect(refused.code).toBe(1);
    expect(refused.stderr).toContain(
      `b.dmg was not uploaded to ${front.url}: HTTP 503, Please try again. Nothing`,
    );

    const { child, done } = ci.start(...words);
    interceptUploads(() => void child.kill("SIGKILL"));
    expect((await done).signal).toBe("SIGKILL");
    expect(await ci.releases()).toMatchObject([{ status: "draft" }]);

    front.onRequest = undefined;
    front.onReply = (reply, { path }) => {
      if (path === "/api/publishRelease") Object.assign(reply, { status: 504, body: "Timeout" });
    };
    expect((await ci.run(...words)).code).toBe(1);
    front.onReply = undefined;
    expect((await ci.run(...words)).code).toBe(0);
    expect(await ci.releases()).toMatchObject([
      { status: "published", files: [{ size: 1 }, { size: 2 }] },
    ]);
  });
});

test("it asks again while the server has files left to check", async () => {
  const ci = await job();
  const body = JSON.stringify({ success: false, error: "Not yet.", code: "publish_unfinished" });
  const replies = [1, 2].map(() => ({ status: 409, body }));
  front.onRequest = ({ path }) => (path === "/api/publishRelease" ? replies.pop() : undefined);
  expect((await ci.run("1.0.0", ...build({ "a.exe": "a" }))).code).toBe(0);
  expect([replies, await ci.releases()]).toMatchObject([[], [{ status: "published" }]]);
});

test("a mistake names its cause and leaves no draft, as does a dry run", async () => {
  const ci = await job();
  const [app] = build({ "a.exe": "a" });
  for (const [words, message] of [
    [[app, "dist/*.dmg"], "Cannot read dist/*.dmg: there is no such file."],
    [build({ "latest.yml": "a" }), "no file to release"],
    [build({ "a.exe": "" }), "a.exe is empty"],
    [build({ "a.exe": "a", "a.exe.sig": "\n" }), "a.exe.sig is empty"],
    [[app, ...build({ "a.exe": "b" })], "have the same name"],
    [[app, "--arch", "b.exe=x64"], "names b.exe, which is not among the files"],
    [[app, "--platform", "win"], "Give windows, macos, linux or any."],
  ]) {
    const { code, stderr } = await ci.run("1.0.0", ...words);
    expect({ code, stderr }).toEqual({ code: 1, stderr: expect.stringContaining(message) });
  }
  expect(await ci.run("1.0.0", app, "--dry-run")).toMatchObject({
    code: 0,
    stderr: expect.stringContaining("a.exe: Windows, 1 KB"),
  });
  expect(await ci.releases()).toEqual([]);
});

test.each([
  [false, 3, "Uploading: 100% of 300.0 MB\n"],
  [true, 300, "\r\x1b[KUploading: 100% of 300.0 MB"],
])("30 seconds of progress, with isTTY %s, is %i writes", (isTTY, count, last) => {
  let now = 0;
  const clock = jest.spyOn(Date, "now").mockImplementation(() => now);
  const writes = [];
  const progress = new UploadProgress(300 * 2 ** 20, { isTTY, write: (text) => writes.push(text) });
  while ((now += 100) <= 30_000) progress.add(2 ** 20);
  clock.mockRestore();
  expect([writes.length, writes.at(-1)]).toEqual([count, last]);
});
