import { copyFileSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { ROOT } from "../../local/paths";
import { useKeyward } from "../support/keyward";
import { useProxy } from "../support/proxy";
import { publish } from "../support/releases";
import { unique } from "../support/shop";
import { until } from "../support/until";
import { describeAirGap } from "./air-gap";
import { describeFieldCases } from "./field-cases";
import { describeUsage } from "./usage";

const VECTORS = JSON.parse(readFileSync(join(ROOT, "clients/token-vectors.json"), "utf8"));
const [HOUR, DAY] = [3600, 86_400];

/**
 * What the TypeScript and Python clients both must do, against the running server. A `driver` has
 * `open(options)`, `openReleased(options)` for the client of release 1.0, `verify(token, expected)`
 * and `fingerprint(product)`. An opened client's `shift` moves its clock, in seconds. `inContainer(name)`
 * gives the machine that name and no id, until it is called with none. `watchNetwork()` gives a
 * function that counts the connections tried since.
 */
export function describeClient(driver) {
  const keyward = useKeyward();
  const proxy = useProxy(keyward);
  let shop, license, options, client;

  async function setUp(productFields = {}, licenseFields = {}) {
    ({ shop, license, options } = await sell(productFields, licenseFields));
    client = await driver.open(options);
    expect(await client.activate(license.key)).toMatchObject({ valid: true, status: "active" });
  }
  const codeOf = async (from = client) => (await from.validate({ refresh: true })).code;
  const held = async () => (await keyward.ok("listActivations", { licenseId: license.id })).total;

  /** A new product with one licence, and the options of a client that has never run. */
  async function sell(productFields = {}, licenseFields = {}) {
    const shop = await keyward.shop(productFields);
    await shop.variant({ features: ["export"] });
    const license = await shop.license({ variant: "Pro", ...licenseFields });
    const { keys: publicKeys } = await keyward.ok("getSigningKeys");
    const file = join(keyward.dataDir, unique("cache"), "licence.json");
    const product = shop.product.slug;
    const options = { url: proxy.url, product, publicKeys, fingerprint: "machine-1", file };
    const seats = async () =>
      (await keyward.ok("listActivations", { licenseId: license.id })).activations;
    return { shop, license, options, seats };
  }

  describeFieldCases(driver, { keyward, proxy, sell });
  describeAirGap(driver, { keyward, proxy, sell });
  describeUsage(driver, { keyward, proxy, sell });

  test("a token from a server that sends no expiry or metadata gives a whole verdict", async () => {
    const { keys: publicKeys, product, seat: fingerprint, now } = VECTORS.expected;
    const file = join(keyward.dataDir, unique("old"));
    writeFileSync(file, JSON.stringify({ licenseKey: "KEY", token: VECTORS.cases[0].token }));
    const old = await driver.open({ url: proxy.url, product, publicKeys, fingerprint, file });
    proxy.fault = "reset";
    await old.shift(now - Date.now() / 1000);
    const { valid, expiresAt, metadata } = await old.validate();
    expect([valid, expiresAt, metadata]).toEqual([true, null, {}]);
  });

  test.each(VECTORS.cases)("the shared vector: $name", async ({ token, valid }) => {
    expect(await driver.verify(token, VECTORS.expected)).toBe(valid);
  });

  test("a fingerprint is stable, and differs between products", async () => {
    const [a, again, b] = [
      await driver.fingerprint("a"),
      await driver.fingerprint("a"),
      await driver.fingerprint("b"),
    ];
    expect([a, a === b]).toEqual([again, false]);
    expect(a).toMatch(/^[0-9a-f]{64}$/);
  });

  describe("with a seat", () => {
    beforeEach(() => setUp());

    test("it checks features and updates, and gives the seat up", async () => {
      await publish(keyward, shop, "2.0.0");
      expect([await client.hasFeature("export"), await client.hasFeature("other")]).toEqual([
        true,
        false,
      ]);
      expect(await client.checkUpdate("1.0.0")).toMatchObject({
        updateAvailable: true,
        version: "2.0.0",
      });
      const { versions } = await keyward.ok("getVersions", { productId: shop.productId });
      expect(versions).toEqual([{ version: "1.0.0", seats: 1 }]);
      await client.deactivate();
      expect([await codeOf(), await held()]).toEqual(["no_license", 0]);
    });

    test("the verdict is cached across runs, for twelve hours", async () => {
      proxy.requests = 0;
      const nextRun = await driver.open(options);
      expect([(await nextRun.validate()).valid, proxy.requests]).toEqual([true, 0]);
      await nextRun.shift(13 * HOUR);
      expect([(await nextRun.validate()).valid, proxy.requests]).toEqual([true, 1]);
    });

    test("a wrong key or a full licence is refused, and the key in use stays", async () => {
      expect((await client.activate("WRONG")).code).toBe("license_not_found");
      expect((await client.activate(" ")).code).toBe("no_license");
      const other = await driver.open({
        ...options,
        fingerprint: "machine-2",
        file: `${options.file}.2`,
      });
      expect([(await other.activate(license.key)).code, await codeOf()]).toEqual([
        "activation_limit_reached",
        null,
      ]);
    });

    test.each(["reset", "429", "500", "503", "captive portal", "proxy's 404"])(
      "a %s locks nobody out within the offline window",
      async (fault) => {
        proxy.fault = fault;
        await client.shift(29 * DAY);
        expect(await client.validate()).toMatchObject({
          valid: true,
          offline: true,
          features: ["export"],
        });
        await client.shift(31 * DAY);
        expect(await client.validate()).toMatchObject({ valid: false, code: "unreachable" });
      },
    );

    test("nothing is sent before Retry-After has passed", async () => {
      Object.assign(proxy, { fault: "429", requests: 0 });
      await codeOf();
      await client.shift(60);
      await codeOf();
      expect(proxy.requests).toBe(1);
      await client.shift(130);
      await codeOf();
      expect(proxy.requests).toBe(2);
    });

    test.each([
      [
        "license_suspended",
        () => keyward.ok("updateLicense", { licenseId: license.id, status: "suspended" }),
      ],
      ["license_not_found", () => keyward.ok("rotateKey", { licenseId: license.id })],
      ["not_activated", () => shop.deactivate(license.key, { machineFingerprint: "machine-1" })],
    ])("%s locks out at once, and going offline does not undo it", async (code, happen) => {
      await happen();
      expect(await codeOf()).toBe(code);
      proxy.fault = "reset";
      expect([(await client.validate()).valid, await client.hasFeature("export")]).toEqual([
        false,
        false,
      ]);
    });

    test.each(["replay", "forgery"])("a %s of a yes does not pass", async (fault) => {
      await codeOf();
      proxy.fault = fault;
      const fresh = await driver.open({ ...options, file: `${options.file}.2` });
      expect(await fresh.activate(license.key)).toMatchObject({
        valid: false,
        code: "unreachable",
      });
    });

    test("a cache that is copied to another machine, edited or damaged does not pass", async () => {
      proxy.fault = "reset";
      expect(await codeOf(await driver.open({ ...options, fingerprint: "machine-2" }))).toBe(
        "unreachable",
      );
      const state = JSON.parse(readFileSync(options.file, "utf8"));
      const [header, payload, signature] = state.token.split(".");
      const richer = Buffer.from(
        String(Buffer.from(payload, "base64url")).replace("export", "all"),
      ).toString("base64url");
      writeFileSync(
        options.file,
        JSON.stringify({ ...state, token: [header, richer, signature].join(".") }),
      );
      expect(await codeOf()).toBe("unreachable");
      writeFileSync(options.file, "{");
      expect(await codeOf()).toBe("no_license");
    });

    test("a cache that cannot be written locks nobody out, and keeps nobody in", async () => {
      // No draft can be written beside a name this long, even by root.
      const file = join(dirname(options.file), "x".repeat(250));
      copyFileSync(options.file, file);
      const stuck = await driver.open({ ...options, file });
      await stuck.shift(13 * HOUR);
      expect(await stuck.validate()).toMatchObject({ valid: true, offline: false });

      const another = await shop.license();
      await expect(stuck.activate(another.key)).rejects.toThrow(/name too long/i);

      await keyward.ok("cancelLicense", { licenseId: license.id });
      expect(await codeOf(stuck)).toBe("license_cancelled");
      proxy.fault = "reset";
      expect((await stuck.validate()).valid).toBe(false);
    });

    test("a clock turned back does not pass until the server has been reached", async () => {
      proxy.fault = "reset";
      await client.shift(31 * DAY);
      await client.validate();
      const nextRun = await driver.open(options);
      expect((await nextRun.validate()).valid).toBe(false);
      proxy.fault = undefined;
      expect((await nextRun.validate()).valid).toBe(true);
    });

    test("a rotated signing key does not lock out a copy that pinned the old one", async () => {
      await keyward.ok("rotateSigningKey");
      expect(await client.validate({ refresh: true })).toMatchObject({
        valid: true,
        offline: false,
      });
    });
  });

  test("once its updates have ended it says when, also offline, and what a renewal adds", async () => {
    await setUp({}, { expiryEnds: "updates" });
    await keyward.ok("updateLicense", { licenseId: license.id, expiresAt: "2020-01-01" });
    await publish(keyward, shop, "2.0.0");
    const verdict = { valid: true, status: "expired", updatesUntil: "2020-01-01T23:59:59Z" };
    expect(await client.validate({ refresh: true })).toMatchObject(verdict);
    expect(await client.checkUpdate("1.0.0")).toMatchObject({
      updateAvailable: false,
      renewFor: "2.0.0",
    });
    proxy.fault = "reset";
    await client.shift(29 * DAY);
    expect(await client.validate()).toMatchObject({ ...verdict, offline: true });
  });

  test("the client of release 1.0 works on past the end of its updates, offline too", async () => {
    await setUp({}, { expiryEnds: "updates" });
    await publish(keyward, shop, "1.1.0");
    await keyward.ok("updateLicense", { licenseId: license.id, status: "expired" });
    await publish(keyward, shop, "2.0.0");
    const shipped = await driver.openReleased({ ...options, file: `${options.file}.2` });
    expect(await shipped.activate(license.key)).toMatchObject({ valid: true, status: "expired" });
    expect([await shipped.checkUpdate("1.0.0"), await shipped.checkUpdate("1.1.0")]).toMatchObject([
      { updateAvailable: true, version: "1.1.0" },
      { updateAvailable: false },
    ]);
    expect(await codeOf(shipped)).toBe(null);
    proxy.fault = "reset";
    await shipped.shift(29 * DAY);
    expect(await shipped.hasFeature("export")).toBe(true);
  });

  test("a program that starts before the network takes its lease once that is up", async () => {
    await setUp({ leaseSeconds: 3600 }, { licenseType: "floating" });
    await shop.deactivate(license.key, { machineFingerprint: "machine-1" });
    Object.assign(proxy, { fault: "reset", requests: 0 });
    const stop = await (await driver.open(options)).keepAlive();
    await until(() => proxy.requests > 0);
    proxy.fault = undefined;
    await until(async () => (await held()) > 0);
    await stop();
    expect((await shop.activate(license.key, { machineFingerprint: "machine-2" })).status).toBe(
      403,
    );
  });

  test("a floating lease is kept alive, taken again if it is lost, and lapses once stopped", async () => {
    await setUp({ leaseSeconds: 2 }, { licenseType: "floating" });
    const stop = await client.keepAlive();
    await sleep(2500);
    await until(async () => (await held()) === 1);
    await shop.deactivate(license.key, { machineFingerprint: "machine-1" });
    await until(async () => (await held()) === 1);
    await stop();
    await until(async () => (await held()) === 0);
    expect((await shop.activate(license.key, { machineFingerprint: "machine-2" })).status).toBe(
      200,
    );
  });
}
