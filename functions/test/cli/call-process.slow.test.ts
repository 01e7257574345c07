import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { listen } from "../../local/listen";
import { ROOT } from "../../local/paths";
import { useKeyward } from "../support/keyward";
import { runCommand, useFront } from "./support";

const keyward = useKeyward();
const front = useFront(keyward);

const local = () => ({ DATA_DIR: keyward.dataDir, ADMIN_SECRET: keyward.host.adminSecret });
const call = (args, env = {}, input?) =>
  runCommand(["call", ...args], { ...local(), ...env }, input);

test("an idempotency key makes a repeat give the first reply", async () => {
  const { product } = await keyward.shop();
  const line = ["createLicense", "--product-id", product.slug, "--email", "ann@example.com"];
  const issue = async () => JSON.parse((await call([...line, "--idempotency-key", "k"])).stdout);
  const { licenseKey } = await issue();
  expect([licenseKey.length, (await issue()).licenseKey]).toEqual([19, licenseKey]);
});

test("--print picks a part of the reply, and loses nothing if there is no such part", async () => {
  const { product } = await keyward.shop();
  const line = ["createLicense", "--product-id", product.slug, "--email", "ann@example.com"];
  expect((await call([...line, "--print", "license.email"])).stdout).toBe("ann@example.com\n");
  const stderr = expect.stringMatching(/has no key:[^]*"licenseKey"/);
  expect(await call([...line, "--print", "key"])).toMatchObject({ code: 1, stdout: "", stderr });
  const several = await call([...line, "--print", "license.email,license.expiresAt"]);
  expect(JSON.parse(several.stdout)).toEqual({
    "license.email": "ann@example.com",
    "license.expiresAt": null,
  });
  const partly = await call([...line, "--print", "license.email,key"]);
  expect(partly).toMatchObject({ code: 1, stdout: "", stderr });
});

test("it waits out a rate limit, with an API key, and keeps stdout for the reply", async () => {
  const shop = await keyward.shop();
  const refusals = [{ status: 429, headers: { "retry-after": "1" } }];
  front.onRequest = () => refusals.pop();
  const env = { KEYWARD_URL: `${front.url}/`, KEYWARD_API_KEY: await shop.apiKey() };
  const { stdout, stderr } = await call(["listProducts"], env);
  expect(JSON.parse(stdout).products).toMatchObject([{ id: shop.productId }]);
  expect(stderr).toContain("again in 1 s");
});

test("the local secret goes to no server that KEYWARD_URL names", async () => {
  expect(await call(["listCreators"], { KEYWARD_URL: front.url })).toMatchObject({
    code: 1,
    stdout: "",
    stderr: expect.stringContaining("(unauthorized) Check KEYWARD_API_KEY."),
  });
});

test("each failure names its cause, and exits with 1", async () => {
  const closed = await listen(0, () => undefined);
  await closed.close();
  front.onRequest = () => ({ status: 200, body: "<html>" });
  const nowhere = join(keyward.dataDir, "nowhere");
  const cases = [
    [["makeLicense"], {}, "no operation named makeLicense"],
    [["getProduct", "--product-id", "none"], {}, "(product_not_found)"],
    [["health"], { DATA_DIR: nowhere }, "No Keyward is running"],
    [["health"], { KEYWARD_URL: "shop.web.app" }, "KEYWARD_URL must be"],
    [["health"], { KEYWARD_URL: closed.url }, `No answer from ${closed.url}`],
    [["health"], { KEYWARD_URL: front.url }, "not as Keyward does"],
  ];
  for (const [args, env, cause] of cases) {
    const stderr = expect.stringContaining(cause);
    expect(await call(args, env)).toMatchObject({ code: 1, stdout: "", stderr });
  }
  expect(existsSync(nowhere)).toBe(false);
});

test("--version and --help answer without a server", async () => {
  const { version } = JSON.parse(readFileSync(join(ROOT, "package.json"), "utf8"));
  expect((await runCommand(["--version"], {})).stdout).toBe(`${version}\n`);
  expect((await runCommand(["--help"], {})).stdout).toMatch(/deploy[^]*doctor[^]*call/);
  expect((await runCommand(["call", "createLicense", "--help"], {})).stdout).toMatch(
    /--email +string \(required\)/,
  );
});
