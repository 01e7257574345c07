import { readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { listen } from "../../local/listen";
import { asCustomer } from "../support/portal";

const DAY = 86_400;

/** A machine with no network: its server's address is a loopback port that nothing listens on. */
export function describeAirGap(driver, { keyward, proxy, sell }) {
  let url;
  beforeAll(async () => {
    const listener = await listen(0, () => undefined);
    await listener.close();
    url = listener.url;
  });

  async function isolate(licenseFields = {}) {
    const sale = await sell({ airGapDays: 90 }, { activationLimit: 2, ...licenseFields });
    const { shop, license } = sale;
    const options = { ...sale.options, url, hostname: "Prüfstand 7" };
    const customer = await asCustomer(keyward, shop.creatorId, license.email);
    const fetchFile = async (from) => {
      const input = { licenseId: license.id, requestCode: await from.requestCode() };
      return keyward.ok("portalActivateOffline", input, customer);
    };
    const client = await driver.open(options);
    return { ...sale, options, client, fetchFile, ...(await fetchFile(client)) };
  }
  /** Files are dated to the second. */
  const nextSecond = () => sleep(1010 - (Date.now() % 1000));

  describe("with no network", () => {
    test("a licence file works with no key and no request, until it lapses", async () => {
      const metadata = { site: "Plant 2" };
      const { options, client, licenseFile, expiresAt, seats } = await isolate({ metadata });
      expect(await seats()).toMatchObject([{ hostname: "Prüfstand 7" }]);
      const sent = await driver.watchNetwork();
      const verdict = { valid: true, offline: true, offlineUntil: expiresAt, metadata };
      expect(await client.installLicenseFile(licenseFile)).toMatchObject(verdict);

      const nextRun = await driver.open(options);
      const stop = await nextRun.keepAlive();
      await nextRun.shift(89 * DAY);
      expect(await nextRun.validate({ refresh: true })).toMatchObject(verdict);
      expect(await nextRun.hasFeature("export")).toBe(true);
      await stop();
      await nextRun.shift(91 * DAY);
      expect([(await nextRun.validate()).code, await sent()]).toEqual(["file_expired", 0]);
      // Which shows that the port is closed, and that a request would have been counted.
      expect([(await nextRun.activate("KEY")).code, await sent()]).toEqual(["unreachable", 1]);
    });

    test("a byte order mark, wrapped lines and spaces are forgiven", async () => {
      const { client, licenseFile } = await isolate();
      const mangled = `\uFEFF ${licenseFile.replace(/.{60}/g, "$&\r\n\t")}\u00A0\n`;
      expect((await client.installLicenseFile(mangled)).valid).toBe(true);
    });

    test("a bad file is told apart, and loses nothing that worked", async () => {
      const { shop, license, options, client, licenseFile, fetchFile } = await isolate();
      await client.installLicenseFile(licenseFile);
      const stored = readFileSync(options.file, "utf8");
      const [header, payload, signature] = licenseFile.split(".");
      const claims = JSON.parse(Buffer.from(payload, "base64url"));
      const longer = Buffer.from(JSON.stringify({ ...claims, exp: claims.exp + DAY }));
      const neighbour = await driver.open({ ...options, fingerprint: "machine-2" });
      const seat = { machineFingerprint: "machine-1", offlineToken: true };
      const bad = [
        [(await fetchFile(neighbour)).licenseFile, "file_other_machine"],
        [(await isolate()).licenseFile, "file_other_product"],
        [`${header}.${longer.toString("base64url")}.${signature}`, "file_invalid"],
        [licenseFile.slice(0, -9), "file_invalid"],
        [(await shop.validate(license.key, seat)).body.token, "file_invalid"],
        [await client.requestCode(), "file_invalid"],
        ["", "file_invalid"],
        ["Grüße.✓.\0", "file_invalid"],
      ];
      for (const [text, code] of bad)
        expect(await client.installLicenseFile(text)).toMatchObject({ valid: false, code });
      expect(JSON.parse(readFileSync(options.file, "utf8"))).toEqual(JSON.parse(stored));
      expect((await client.validate()).valid).toBe(true);
    });

    test("a lapsed file is refused, and the key in use stays", async () => {
      const { license, options, licenseFile } = await isolate();
      await (await driver.open({ ...options, url: proxy.url })).activate(license.key);
      const client = await driver.open(options);
      await client.shift(91 * DAY);
      expect((await client.installLicenseFile(licenseFile)).code).toBe("file_expired");
      const online = await driver.open({ ...options, url: proxy.url });
      expect(await online.validate()).toMatchObject({ valid: true, offline: false });
    });

    test("a clock turned back is noticed, and only a newer file forgives it", async () => {
      const { client, licenseFile, fetchFile } = await isolate();
      await client.installLicenseFile(licenseFile);
      await client.shift(91 * DAY);
      await client.validate();
      await client.shift(0);
      expect((await client.validate()).code).toBe("clock_wrong");
      await client.deactivate();
      expect((await client.validate()).code).toBe("no_license");
      expect((await client.installLicenseFile(licenseFile)).code).toBe("clock_wrong");

      await nextSecond();
      await client.installLicenseFile((await fetchFile(client)).licenseFile);
      const { valid, offlineUntil } = await client.validate();
      expect(valid).toBe(true);
      // Picking last year's file by mistake does not shorten this year's.
      await client.installLicenseFile(licenseFile);
      expect(await client.validate()).toMatchObject({ valid, offlineUntil });
    });

    test("a clock that is days behind is named, and the file works once it is set", async () => {
      const { client, licenseFile } = await isolate();
      await client.shift(-2 * DAY);
      expect((await client.installLicenseFile(licenseFile)).code).toBe("clock_wrong");
      await client.shift(0);
      expect((await client.installLicenseFile(licenseFile)).valid).toBe(true);
    });

    test("a machine that gains a network can change its file for a key, but not free the seat", async () => {
      const { license, options, licenseFile } = await isolate();
      const client = await driver.open({ ...options, url: proxy.url });
      await client.installLicenseFile(licenseFile);
      await client.activate("WRONG");
      expect(await client.validate()).toMatchObject({ valid: true, offline: true });
      await client.activate(license.key);
      await expect(client.deactivate()).rejects.toThrow(/seat_locked/);
      expect(await client.validate()).toMatchObject({ valid: true, offline: false });
    });
  });
}
