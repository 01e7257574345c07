import { failureOf } from "../support/endpoints";
import { useKeyward } from "../support/keyward";
import { expectNoWrites } from "../support/writes";

// The matrix names each resource one way. These are the other ways to name one, or to get an effect.

const keyward = useKeyward();

let shop, license, write, sibling, stranger;

beforeAll(async () => {
  shop = await keyward.shop();
  license = await shop.license({ name: "Ann Lee" });
  write = await shop.apiKey({ permissions: "write" });
  const other = await keyward.shop({}, shop.creatorId);
  sibling = await other.apiKey({ productId: other.productId });
  stranger = await (await keyward.shop()).apiKey();
});

test.each([
  ["getProduct", "productId", () => shop.product.slug, "no-such-slug"],
  ["getLicense", "licenseKey", () => license.key, "2222-3333-4444-5555"],
  ["rotateKey", "licenseKey", () => license.key, "2222-3333-4444-5555"],
  ["listLicenses", "productId", () => shop.productId, 404],
  ["getStats", "productId", () => shop.productId, 404],
  ["listAuditEvents", "productId", () => shop.productId, 404],
  ["listAuditEvents", "licenseId", () => license.id, 404],
])("%s by %s: missing to a stranger, 403 to another product", async (name, field, real, absent) => {
  const ask = async (auth, value) =>
    failureOf(await keyward.call(name, { [field]: value }, { auth }));
  expect(await ask(stranger, real())).toEqual({ ...(await ask(stranger, absent)), status: 404 });
  expect(await ask(sibling, real())).toMatchObject({ status: 403, code: "forbidden" });
});

test("a search finds nothing outside the key's reach", async () => {
  for (const search of [license.key, license.email, "ann"]) {
    const total = async (auth) => (await keyward.ok("listLicenses", { search }, { auth })).total;
    expect([await total(write), await total(sibling), await total(stranger)]).toEqual([1, 0, 0]);
  }
});

test.each(["cancelled", "revoked"])("a write key cannot set the status to %s", (status) =>
  expectNoWrites(keyward, async () => {
    const replies = [
      await keyward.call("updateLicense", { licenseId: license.id, status }, { auth: write }),
      await keyward.rest(`PUT /admin/licenses/${license.id}`, { status }, { auth: write }),
    ];
    expect(replies.map((reply) => reply.status)).toEqual([403, 403]);
  }),
);

test("a body cannot point a REST route at another resource than its path", async () => {
  const other = await shop.license();
  const body = { license_id: other.id, activation_limit: 9 };
  await keyward.rest(`PUT /admin/licenses/${license.id}`, body, { auth: write });
  expect((await keyward.ok("getLicense", { licenseId: other.id })).license.activationLimit).toBe(1);
});

test("the deployment's audit log is the operator's", async () => {
  const input = { deployment: true };
  expect((await keyward.call("listAuditEvents", input, { auth: stranger })).status).toBe(403);
  expect((await keyward.ok("listAuditEvents", input)).events).not.toEqual([]);
});

test("a licence key is no credential for the admin API", async () => {
  const reply = await keyward.call(
    "getLicense",
    { licenseKey: license.key },
    { auth: license.key },
  );
  expect(reply.status).toBe(401);
});
