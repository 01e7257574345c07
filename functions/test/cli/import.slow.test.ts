import { existsSync, mkdtempSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { parse } from "csv-parse/sync";
import { useKeyward } from "../support/keyward";
import { runCommand, useFront } from "./support";

const keyward = useKeyward();
const front = useFront(keyward);
const scratch = mkdtempSync(join(tmpdir(), "keyward-import-"));
afterAll(() => rmSync(scratch, { recursive: true }));

/** A product, a file of these lines, and the command with a key for that product alone. */
async function move(...lines) {
  const shop = await keyward.shop();
  const { productId } = shop;
  const path = join(mkdtempSync(join(scratch, "files-")), "old.csv");
  writeFileSync(path, lines.join("\n"));
  const key = await shop.apiKey({ productId, permissions: "write" });
  const env = { KEYWARD_URL: front.url, KEYWARD_API_KEY: key };
  return {
    ...shop,
    path,
    failedPath: path.replace(/csv$/, "failed.csv"),
    run: (...flags) => runCommand(["import", path, "--product", shop.product.slug, ...flags], env),
    list: () => keyward.ok("listLicenses", { creatorId: shop.creatorId }),
  };
}

const DOUBTFUL = ["key,email,Paid until", "OLD-KEY-0001,ann@example.com,2020-01-31"];

test("a dry run shows how the file is read, and stores nothing", async () => {
  const old = await move("Serial,Mail,Status,Colour", "OLD-KEY-0001,ann@example.com,refunded,red");
  const { code, stdout, stderr } = await old.run("--dry-run");
  expect([code, stdout]).toEqual([0, "1 to import, 0 already here, 0 with errors.\n"]);
  expect(stderr).toMatch(/Source: .*generic.*key +Serial.*Not read: Colour.*suspended +1/s);
  expect(stderr).toMatch(/2 +OLD-KEY-0001 +ann@example.com +suspended +never +0 of 1/);
  expect((await old.list()).total).toBe(0);
});

test("a warning stops the import until it is accepted, and repair then mends what it was about", async () => {
  const old = await move(...DOUBTFUL);
  const stopped = await old.run();
  expect(stopped.stderr).toMatch(/"Paid until" looks like an expiry.*--column.*--accept-warnings/s);
  expect([stopped.code, (await old.list()).total]).toEqual([1, 0]);

  expect((await old.run("--accept-warnings")).code).toBe(0);
  expect((await old.list()).licenses).toMatchObject([{ status: "active" }]);

  const mended = await old.run("--repair", "--column", "expires=Paid until");
  expect(mended.stdout).toBe("0 imported, 1 repaired, 0 already here, 0 with errors.\n");
  expect((await old.list()).licenses).toMatchObject([{ status: "expired" }]);
});

test("flags pick a product's rows, map a variant and drop a column", async () => {
  const old = await move(
    "key,product,tier,expires,email",
    "OLD-KEY-0001,Gallery,Gold,01/02/2099,ann@example.com",
    "OLD-KEY-0002,Slider,Gold,01/02/2099,bob@example.com",
  );
  await old.variant({ name: "Pro", activationLimit: 7 });
  const flags = "--product-value Gallery --variant Gold=Pro --date-order mdy --column email=";
  const { stdout } = await old.run(...flags.split(" "));
  expect(stdout).toBe("1 imported, 0 already here, 1 left out, 0 with errors.\n");
  expect((await old.list()).licenses).toMatchObject([
    { activationLimit: 7, email: null, expiresAt: expect.stringMatching(/^2099-01-02/) },
  ]);
});

test("errors are grouped, and their rows are saved as text that imports again", async () => {
  const alike = Array.from({ length: 200 }, (_, n) => `OLD-KEY-${n},nobody ${n},,`);
  const odd = "001234567890123456,,=1+1,\u001b[2J;=2";
  const old = await move("key,email,name,status", "GOOD-KEY-1,,,", ...alike, odd);
  expect((await old.run("--dry-run")).code).toBe(1);
  expect(existsSync(old.failedPath)).toBe(false);

  const { code, stdout, stderr } = await old.run();
  expect([code, stdout]).toEqual([1, "1 imported, 0 already here, 201 with errors.\n"]);
  expect(stderr).toMatch(/Rows 3, 4, 5, 6, 7 and 195 more: The email.*\n +Row 203: The status/);
  expect(stderr).not.toContain("\u001b");
  const saved = readFileSync(old.failedPath, "utf8");
  const rows = parse(saved, { bom: true });
  expect([rows.length, statSync(old.failedPath).mode & 0o777]).toEqual([202, 0o600]);
  expect(rows.at(-1).slice(1)).toEqual(["'001234567890123456", "", "'=1+1", "\u001b[2J;'=2"]);

  writeFileSync(old.path, saved);
  await old.run("--column", "status=", "--accept-warnings");
  const { body } = await old.activate("001234567890123456");
  expect(body.success).toBe(true);
  expect(readFileSync(old.failedPath, "utf8").match(/Import error/g)).toHaveLength(1);
});

test("an import that is cut off says so, and running it again finishes it", async () => {
  // Long names fill a part with few rows.
  const rows = Array.from({ length: 60 }, (_, n) => `OLD-KEY-${n},Ann${" ".repeat(10_000)}Doe`);
  const old = await move("key,name", ...rows);
  let stores = 0;
  front.onRequest = ({ body }) =>
    !JSON.parse(body).dryRun && ++stores === 2 ? { status: 502, body: "Bad gateway" } : undefined;
  const cut = await old.run();
  expect([cut.code, cut.stderr]).toEqual([1, expect.stringContaining("again to finish")]);
  const { total } = await old.list();
  expect(total).toBeGreaterThan(0);
  expect((await old.run()).stdout).toBe(
    `${60 - total} imported, ${total} already here, 0 with errors.\n`,
  );
});

test("a wrong flag is named, and the file is left as it was", async () => {
  const old = await move(...DOUBTFUL);
  for (const [flags, said] of [
    [["--column", "colour=Red"], "field is one of key, email"],
    [["--column", "expires=Ends"], "--column expires is not the title"],
    [["--variant", "Gold=Pro"], '--variant names "Pro"'],
    [["--failed-rows", old.path], "the file that is being imported"],
  ]) {
    expect(await old.run(...flags)).toMatchObject({
      code: 1,
      stderr: expect.stringContaining(said),
    });
  }
  expect(readFileSync(old.path, "utf8")).toBe(DOUBTFUL.join("\n"));
});
