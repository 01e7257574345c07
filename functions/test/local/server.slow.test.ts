import { readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { startFirestore } from "../../local/firestore";
import { INDEXES_FILE } from "../../local/paths";
import { atOnce, tally } from "../support/outcomes";
import { useProcesses } from "../support/process";
import { site } from "../support/seats";
import { openShop } from "../support/shop";

const { newFolder, launch, start } = useProcesses();

/** Sends the request that the printed `curl` line describes, as curl itself may not be installed. */
async function followCurl(server) {
  const [, url, name, value, body] = await server.printed(
    /^curl -s (\S+) -H '([\w-]+): ([^']+)' -d '([^']+)'$/m,
  );
  return (await fetch(url, { method: "POST", headers: { [name]: value }, body })).json();
}

describe("a first start", () => {
  let DATA_DIR, server;
  beforeAll(async () => {
    DATA_DIR = newFolder();
    server = await start({ DATA_DIR });
  });

  test("prints a loopback URL and an admin secret that opens the demo", async () => {
    expect(server.url).toMatch(/^http:\/\/127\.0\.0\.1:\d+$/);
    expect(server.adminSecret.length).toBeGreaterThanOrEqual(32);
    expect((await server.ok("listCreators")).creators).toEqual([{ creatorId: "demo" }]);
  });

  test("prints a curl line that validates the demo licence", async () => {
    expect(await followCurl(server)).toMatchObject({ success: true, valid: true });
  });

  test("leaves the default rate limits in force", async () => {
    const { headers } = await server.call("validateLicense");
    expect(headers.get("x-ratelimit-limit")).toBe("30");
  });

  test("keeps its secrets from other users", () => {
    for (const name of ["admin-secret", "master-key"]) {
      expect(statSync(join(DATA_DIR, name)).mode & 0o077).toBe(0);
    }
  });

  test("a second server on its port says so and ends", async () => {
    const PORT = new URL(server.url).port;
    const second = launch({ PORT });
    expect(await second.exited).toBe(1);
    expect(second.output).toContain(`Port ${PORT} is already in use`);
    expect(second.output).not.toMatch(/^\s+at /m);
  });

  test("a second server on its data says so, and does the first no harm", async () => {
    const before = readdirSync(DATA_DIR);
    const second = launch({ DATA_DIR });
    expect(await second.exited).toBe(1);
    expect(second.output).toContain(`already running on ${DATA_DIR}`);
    expect(readdirSync(DATA_DIR)).toEqual(before);
    expect(await followCurl(server)).toMatchObject({ valid: true });
  });

  test("after kill -9, acknowledged writes and secrets are there, and the demo only once", async () => {
    const demo = await server.ok("listLicenses", { creatorId: "demo" });
    const shop = await openShop(server);
    const issued = await atOnce(10, () => shop.license());
    await shop.activate(issued[0].key);
    const rotated = await server.ok("rotateKey", { licenseId: issued[1].id });
    await server.stop("SIGKILL");

    const again = await start({ DATA_DIR });
    const validate = (licenseKey) =>
      again.call("validateLicense", {
        licenseKey,
        productSlug: shop.product.slug,
        siteUrl: "example.com",
      });
    expect(again.adminSecret).toBe(server.adminSecret);
    expect((await again.ok("listLicenses", { productId: shop.productId })).total).toBe(10);
    expect((await validate(issued[0].key)).body).toMatchObject({ alreadyActivated: true });
    expect((await validate(issued[1].key)).status).toBe(404);
    expect((await validate(rotated.licenseKey)).body.valid).toBe(true);
    expect(await again.ok("listLicenses", { creatorId: "demo" })).toEqual(demo);
    expect(await followCurl(again)).toMatchObject({ valid: true });
    expect(await again.stop()).toBe(0);
  });

  test("under another MASTER_KEY it says so, and calls no licence unknown", async () => {
    const again = await start({ DATA_DIR, MASTER_KEY: "another-key" });
    await again.printed(/MASTER_KEY is not the key/);
    expect(await followCurl(again)).toMatchObject({ success: false, code: "misconfigured" });
  });
});

test("a PORT that is not a port is named", async () => {
  const server = launch({ PORT: "http" });
  expect(await server.exited).toBe(1);
  expect(server.output).toContain("PORT must be a number");
});

describe("with FIRESTORE_EMULATOR_HOST", () => {
  let firestore, DATA_DIR, servers;
  beforeAll(async () => {
    firestore = await startFirestore({ indexesFile: INDEXES_FILE });
    DATA_DIR = newFolder();
    servers = await atOnce(2, () => start({ DATA_DIR, FIRESTORE_EMULATOR_HOST: firestore.host }));
  });
  afterAll(() => firestore.stop());

  test("a server starts no Firestore and loads no demo", async () => {
    expect((await servers[0].ok("listCreators")).creators).toEqual([]);
    expect(servers[0].output).not.toContain("curl");
    expect(readdirSync(DATA_DIR).sort()).toEqual(["admin-secret", "master-key"]);
  });

  test("two servers that start together share their secrets and one seat limit", async () => {
    expect(servers[1].adminSecret).toBe(servers[0].adminSecret);
    const shop = await openShop(servers[0]);
    const { key } = await shop.license({ activationLimit: 2 });
    const claim = { licenseKey: key, productSlug: shop.product.slug };
    const replies = await atOnce(8, (n) =>
      servers[n % 2].call("activateLicense", { ...claim, ...site(n) }),
    );
    expect(tally(replies)).toEqual({ 200: 2, "403 activation_limit_reached": 6 });
  });
});
