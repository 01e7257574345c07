import { DAY, HOUR } from "../../src/shared/time";
import { useClock } from "../support/clock";
import { useKeyward } from "../support/keyward";
import { publish } from "../support/releases";
import { openStore, SITE } from "./store";

const keyward = useKeyward();
const clock = useClock();

let store, license, release;
beforeEach(async () => {
  store = await openStore(keyward, { description: "Größe", homepageUrl: "https://acme.example" });
  license = await store.license();
  await store.activate(license.key);
  const facts = {
    changelog: '<b>"é"\nnext',
    requiresPhp: "8.1",
    requiresWp: "6.0",
    testedWp: "6.5",
  };
  release = await publish(keyward, store, "1.1.0", facts);
});

const change = (fields) => keyward.ok("updateLicense", { licenseId: license.id, ...fields });
const offered = async (more?) => (await store.version(license.key, more)).new_version;
const link = async (more?) => (await store.version(license.key, more)).package;
const statusOf = async (url, options?) =>
  (await keyward.send("GET", url.replace(keyward.url, ""), undefined, options)).status;

test.each(["GET", "POST"])("get_version by %s gives the whole reply", async (method) => {
  const reply = await store.version(license.key, { slug: "main", version: "9.0" }, { method });
  expect(reply).toEqual({
    new_version: "1.1.0",
    stable_version: "1.1.0",
    name: "Café Gallery",
    slug: "main",
    url: "https://acme.example",
    homepage: "https://acme.example",
    last_updated: release.publishedAt.slice(0, 19).replace("T", " "),
    package: expect.stringContaining(`/${store.product.slug}.zip?`),
    download_link: reply.package,
    sections:
      'a:2:{s:11:"description";s:7:"Größe";s:9:"changelog";s:32:"&lt;b&gt;&quot;é&quot;<br>\nnext";}',
    banners: "a:0:{}",
    icons: "a:0:{}",
    tested: "6.5",
    requires: "6.0",
    requires_php: "8.1",
  });
});

test("no key gets no package, and a wrong key or no item gets nothing", async () => {
  const byName = { item_id: 0, name: "Cafe Gallery" };
  for (const fields of [{}, byName])
    expect(await store.version("", fields)).toMatchObject({
      new_version: "1.1.0",
      package: "",
      msg: "No license key has been provided.",
    });
  expect(await offered(byName)).toBe("1.1.0");

  const nothing = (msg) => ({
    ...{ new_version: "", stable_version: "", sections: "", license_check: "", homepage: "" },
    ...{ package: "", icons: [], banners: [], msg },
  });
  expect([
    await store.version("nope"),
    await store.version(license.key, { item_id: 0, item_name: "Other" }),
    await store.version(license.key, { item_id: 0 }),
  ]).toEqual([
    nothing("License key is not valid for Café Gallery"),
    nothing("License key is not valid for Other"),
    nothing("No item provided"),
  ]);
});

test("a beta is offered on request, and nothing to a PHP or WordPress that is too old", async () => {
  const version = "1.0";
  expect([
    await offered({ version, php_version: "8.0.30" }),
    await offered({ version, wp_version: "5.9" }),
    await offered({ version, php_version: "8.1.0-1ubuntu2", wp_version: "6.0" }),
  ]).toEqual(["1.0", "1.0", "1.1.0"]);

  await publish(keyward, store, "2.0.0-beta1", { channel: "beta" });
  await publish(keyward, store, "3.0.0", { rolloutPercent: 0 });
  expect(await offered({ beta: "0" })).toBe("1.1.0");
  const beta = await store.version(license.key, { beta: "1" });
  expect(beta).toMatchObject({ new_version: "2.0.0-beta1", stable_version: "1.1.0" });
  expect(await statusOf(beta.package)).toBe(200);
});

test("a batch is answered by label, numbers included, up to 50", async () => {
  const { body } = await store.send({
    edd_action: "get_version",
    "products[mine][license]": license.key,
    "products[mine][item_id]": 42,
    "products[mine][url]": SITE,
    "products[1234][license]": "nope",
    "products[1234][item_id]": 42,
  });
  expect(body).toMatchObject({ mine: { new_version: "1.1.0" }, 1234: { new_version: "" } });
  expect(await statusOf(body.mine.package)).toBe(200);

  const many = Array.from({ length: 51 }, (_, label) => [`products[${label}][item_id]`, 42]);
  expect(
    await store.send({ edd_action: "get_version", ...Object.fromEntries(many) }),
  ).toMatchObject({ status: 400, body: { message: expect.stringContaining("at most 50") } });
});

test("a link works again and again a day later, and lapses after two", async () => {
  const url = await link();
  expect(url).not.toContain(license.key);
  clock.advance(DAY + HOUR);
  expect(Buffer.from(await (await fetch(url)).arrayBuffer())).toEqual(release.zip);
  expect(await statusOf(url)).toBe(200);
  clock.advance(DAY);
  const stale = await fetch(url);
  expect([stale.status, stale.headers.get("content-type")]).toEqual([
    401,
    "text/html; charset=utf-8",
  ]);
});

test.each([
  ["expired", () => change({ expiresAt: "2020-01-01" }), () => change({ expiresAt: null })],
  ["suspended", () => change({ status: "suspended" }), () => change({ status: "active" })],
  ["unactivated", () => store.deactivate(license.key), () => store.activate(license.key)],
])("a key that is %s sees the update, and is refused the download", async (_, spoil, mend) => {
  const earlier = await link();
  await spoil();
  const reply = await store.version(license.key);
  expect([reply.new_version, reply.msg]).toEqual(["1.1.0", undefined]);
  expect([await statusOf(earlier), await statusOf(reply.package)]).toEqual([401, 401]);
  await mend();
  expect(await statusOf(reply.package)).toBe(200);
});

test("a link ends with its release, its licence's updates or its key", async () => {
  const first = await link();
  await change({ expiryEnds: "updates", status: "expired" });
  await publish(keyward, store, "2.0.0");
  expect([await offered(), await statusOf(first)]).toEqual(["1.1.0", 200]);
  const ref = { productId: store.productId, version: "1.1.0" };
  await keyward.ok("updateRelease", { ...ref, withdrawn: true });
  expect([await statusOf(first), await offered(), await statusOf(await link())]).toEqual([
    401,
    "2.0.0",
    401,
  ]);
  await keyward.ok("updateRelease", { ...ref, withdrawn: false });
  await keyward.ok("rotateKey", { licenseId: license.id });
  expect(await statusOf(first)).toBe(401);
});

test("a link that names no site takes the User-Agent's, and no link works for another creator", async () => {
  const url = await link({ url: undefined });
  const wordPress = { headers: { "user-agent": `WordPress/6.1.9; ${SITE}` } };
  const elsewhere = url.replace(store.creatorId, (await openStore(keyward)).creatorId);
  expect([
    await statusOf(url, wordPress),
    await statusOf(url),
    await statusOf(elsewhere, wordPress),
    await statusOf(`/api/edd/${store.creatorId}/edd-sl/package_download/old`),
  ]).toEqual([200, 401, 401, 401]);
});
