import { readFileSync } from "node:fs";
import { join } from "node:path";
import { messageFor } from "../../../clients/typescript/src";
import { ROOT } from "../../local/paths";

const README = readFileSync(join(ROOT, "clients/README.md"), "utf8");
const CODES = [.../## Codes\n[^#]+/.exec(README)[0].matchAll(/^\| `(\w+)`/gm)].map(
  ([, code]) => code,
);

/** What a verdict tells, and the mistakes and crowds that a shipped client meets. */
export function describeFieldCases(driver, { keyward, proxy, sell }) {
  test("each code in the README has a message of its own, the same in both clients", async () => {
    const messages = [];
    for (const code of [...CODES, "a_later_code"]) messages.push(await driver.messageFor(code));
    expect(messages).toEqual([...CODES, "a_later_code"].map((code) => messageFor(code)));
    expect(messages.filter((message) => message.includes("_"))).toEqual([
      "This licence cannot be used (a_later_code). Contact the seller.",
    ]);
    expect(new Set(messages).size).toBe(24);
  });

  test("a verdict has a message, the expiry and the metadata, online and offline", async () => {
    const metadata = { company: "Bücher & Söhne" };
    const { license, options } = await sell({}, { expiresAt: "2099-01-01", metadata });
    const client = await driver.open(options);
    const told = {
      message: "Your licence is active.",
      expiresAt: "2099-01-01T23:59:59Z",
      metadata,
    };
    expect(await client.activate(license.key)).toMatchObject({ ...told, offline: false });
    proxy.fault = "reset";
    expect(await client.validate({ refresh: true })).toMatchObject({ ...told, offline: true });

    proxy.fault = undefined;
    await keyward.ok("updateLicense", { licenseId: license.id, expiresAt: "2020-01-01" });
    expect(await client.validate({ refresh: true })).toMatchObject({
      message: "This licence has expired. Renew it to carry on.",
      expiresAt: "2020-01-01T23:59:59Z",
    });
  });

  test("the key in use can be read back in a later run, until it is deactivated", async () => {
    const { license, options } = await sell();
    const client = await driver.open(options);
    expect(await client.licenseKey()).toBeNull();
    await client.activate(license.key);
    await client.activate("NOT-A-REAL-KEY");
    expect(await (await driver.open(options)).licenseKey()).toBe(license.key);
    await client.deactivate();
    expect(await client.licenseKey()).toBeNull();
  });

  test("the cache of release 1.0 opens, and release 1.0 opens today's", async () => {
    const { license, options } = await sell();
    await (await driver.openReleased(options)).activate(license.key);
    const client = await driver.open(options);
    proxy.requests = 0;
    expect([(await client.validate()).valid, proxy.requests]).toEqual([true, 0]);
    await client.validate({ refresh: true });
    const released = await driver.openReleased(options);
    expect([(await released.validate()).valid, proxy.requests]).toEqual([true, 1]);
  });

  test.each([
    ["Ann's PC", "Ann's PC"],
    ["lab\n7", "lab7"],
    [`${"x".repeat(254)}😀`, "x".repeat(254)],
    [" ", null],
  ])("the machine's name %#, however odd, names its seat", async (hostname, shown) => {
    const { license, options, seats } = await sell();
    await (await driver.open({ ...options, hostname })).activate(license.key);
    expect(await seats()).toMatchObject([{ hostname: shown }]);
  });

  describe("a wrong public key", () => {
    test.each([
      ["another server's", () => [{ kid: "other", x: "A".repeat(43) }]],
      ["a mistyped one", ([{ kid, x }]) => [{ kid, x: x.slice(1) }]],
      ["a placeholder", () => [{ kid: "…", x: "…" }]],
      ["none", () => []],
    ])("%s is named, and leaves the seat free", async (_, spoil) => {
      const { license, options, seats } = await sell();
      const client = await driver.open({ ...options, publicKeys: spoil(options.publicKeys) });
      expect([(await client.activate(license.key)).code, await seats()]).toEqual([
        "wrong_public_key",
        [],
      ]);
    });

    test("in a later build does not free the seat that the machine already had", async () => {
      const { license, options, seats } = await sell();
      await (await driver.open(options)).activate(license.key);
      const later = await driver.open({ ...options, publicKeys: [] });
      expect((await later.validate()).code).toBe("wrong_public_key");
      expect((await later.activate(license.key)).code).toBe("wrong_public_key");
      expect(await seats()).toHaveLength(1);
    });
  });

  test.each([
    ["ends in /api", () => `${keyward.url}/api`],
    ["has no scheme", () => keyward.url.replace("http://", "")],
    ["is empty", () => ""],
    ["is a web site's", () => ((proxy.fault = "captive portal"), proxy.url)],
  ])("a URL that %s is named, and takes no seat", async (_, urlOf) => {
    const { license, options, seats } = await sell();
    const client = await driver.open({ ...options, url: urlOf() });
    expect([(await client.activate(license.key)).code, await seats()]).toEqual(["wrong_url", []]);
  });

  test("a whole email pasted as the key does not pass for a network failure", async () => {
    const client = await driver.open((await sell()).options);
    expect((await client.activate("Dear Ann, ".repeat(200))).code).toBe("invalid_params");
  });

  test("of 25 machines behind one address, the later ones are told when, or wait", async () => {
    const { license, options, seats } = await sell({}, { activationLimit: 25 });
    const setLimit = (activate) =>
      keyward.ok("updateSettings", { rateLimits: { admin: 1_000_000, activate } });
    // A changed limit starts with a full bucket.
    await setLimit(9);
    const office = [];
    for (let pc = 0; pc < 25; pc++) {
      const own = { url: keyward.url, fingerprint: `pc-${pc}`, file: `${options.file}.${pc}` };
      office.push(await driver.open({ ...options, ...own }));
    }
    const verdicts = await Promise.all(office.map((pc) => pc.activate(license.key)));
    const refused = verdicts.filter(({ valid }) => !valid);
    expect([refused.length > 0, (await seats()).length]).toEqual([true, 25 - refused.length]);
    for (const { code, message, retryAfter } of refused) {
      expect([code, retryAfter >= 1 && retryAfter <= 7]).toEqual(["rate_limit_exceeded", true]);
      expect(message).toMatch(/^The licence server is busy. Try again in (a second|\d seconds)/);
    }

    await setLimit(10);
    const last = verdicts.indexOf(refused.at(-1));
    await office[last].shift(refused.at(-1).retryAfter - 1);
    expect((await office[last].activate(license.key, { waitSeconds: 30 })).valid).toBe(true);
  });

  test("a wait that is longer than was allowed is not begun", async () => {
    const { license, options } = await sell();
    Object.assign(proxy, { fault: "429", requests: 0 });
    const verdict = await (await driver.open(options)).activate(license.key, { waitSeconds: 60 });
    expect([verdict.retryAfter, proxy.requests]).toEqual([120, 1]);
  });

  describe("a container with no machine id", () => {
    afterEach(() => driver.inContainer(null));
    async function start(name, options) {
      await driver.inContainer(name);
      return driver.open({ ...options, fingerprint: undefined });
    }

    test("keeps its seat when it is made again with the same file, and only then", async () => {
      const { license, options, seats } = await sell();
      await (await start("3f2a", options)).activate(license.key);
      const again = await start("9c1b", options);
      expect((await again.validate({ refresh: true })).valid).toBe(true);
      expect([(await again.activate(license.key)).valid, (await seats()).length]).toEqual([
        true,
        1,
      ]);
      const other = await start("77d0", { ...options, file: `${options.file}.2` });
      expect((await other.activate(license.key)).code).toBe("activation_limit_reached");
    });

    test("gives an updater the fingerprint that holds the seat, not its new one", async () => {
      const { license, options, seats } = await sell();
      await (await start("3f2a", options)).activate(license.key);
      const held = await (await start("9c1b", options)).fingerprint();
      expect(await seats()).toMatchObject([{ machineFingerprint: held }]);
      expect(held).not.toBe(await driver.fingerprint(options.product));
    });

    test("keeps the seat that release 1.0 took", async () => {
      const { license, options } = await sell();
      await driver.inContainer("3f2a");
      await (
        await driver.openReleased({ ...options, fingerprint: undefined })
      ).activate(license.key);
      await (await start("3f2a", options)).validate();
      expect((await (await start("9c1b", options)).validate({ refresh: true })).valid).toBe(true);
    });

    test("asks for the same licence file after it is made again", async () => {
      const { options } = await sell();
      const code = await (await start("3f2a", options)).requestCode();
      expect(await (await start("9c1b", options)).requestCode()).toBe(code);
    });

    test("does not run on the file of a machine that has an id", async () => {
      const { license, options } = await sell();
      await (await driver.open(options)).activate(license.key);
      expect((await (await start("3f2a", options)).validate()).code).toBe("not_activated");
    });
  });
}
