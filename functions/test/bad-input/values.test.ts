import { ADMIN_SECRET } from "../support/client";
import { failureOf } from "../support/endpoints";
import { useKeyward } from "../support/keyward";
import { expectNoWrites } from "../support/writes";

const keyward = useKeyward();

const auth = ADMIN_SECRET;
let shop, license;

beforeAll(async () => {
  shop = await keyward.shop();
  license = await shop.license();
});

const GOOD = {
  createProduct: () => ({ creatorId: shop.creatorId, name: "Forms", slug: "forms" }),
  updateLicense: () => ({ licenseId: license.id, name: "Changed" }),
  listLicenses: () => ({ creatorId: shop.creatorId }),
  listAuditEvents: () => ({ creatorId: shop.creatorId }),
  createApiKey: () => ({ creatorId: shop.creatorId, name: "Shop" }),
  updateSettings: () => ({}),
};

const PATHS = ["a/b", "..", ".", "__x__", "a\\b", "a%2Fb", "a\n", "", "a".repeat(1501)];
const BROKEN_TEXT = ["\ud800", "a\udc00", "a\u0000b", "a\r\nBcc: b@example.com"];
const CURSORS = ["abc", "1-", "-1-2", "1-2-3", "../1", `${"9".repeat(17)}-1`];
const DATES = [
  ...["2027-02-30", "2027-02-29", "2027-13-01", "2027-06-31T00:00:00Z", "2027-06-01T25:00:00Z"],
  ...["0000-00-00", "1969-12-31", "10000-01-01", "01/02/2027", "tomorrow", "2027"],
];

test.each([
  ["createProduct", "creatorId", PATHS, /1 to 128|cannot be/],
  ["createProduct", "slug", [...PATHS, "Forms", "123", "é"], /a-z 0-9/],
  ["createProduct", "name", BROKEN_TEXT, /one line/],
  ["createProduct", "name", ["", "  "], /not be empty/],
  ["createProduct", "name", ["a".repeat(201)], /at most 200/],
  ["createProduct", "description", ["\ud800", "a\u0000"], /control characters/],
  ["createProduct", "homepageUrl", ["javascript:alert(1)", "example.com"], /http or https/],
  ["createProduct", "isActive", ["yes please", 2, null], /true or false/],
  ["updateLicense", "licenseId", ["a/b", "..", "1e3", 1.5, true], /number/],
  ["updateLicense", "licenseId", [0, -1, 2 ** 53], /at least|at most/],
  ["updateLicense", "expiresAt", DATES, /real date/],
  [
    "updateLicense",
    "email",
    ["ann", "ann@", "a b@example.com", "a@example.com,b@example.com"],
    /email/,
  ],
  ["updateLicense", "activationLimit", ["", "many", 1.5, false], /number/],
  ["updateLicense", "activationLimit", [0, -1, 1_000_001], /at least 1|at most 1000000/],
  ["updateLicense", "status", ["paused", "", null], /one of active/],
  ["listLicenses", "cursor", CURSORS, /nextCursor/],
  ["listAuditEvents", "cursor", CURSORS, /nextCursor/],
  ["listLicenses", "page", [0, -1], /at least 1/],
  ["listLicenses", "perPage", [0, -1], /at least 1/],
  ["createApiKey", "permissions", ["root", "", null], /one of read, write, admin/],
  ["updateSettings", "rateLimits", [{ validate: 0 }, { validate: 1_000_001 }], /at least|at most/],
  ["updateSettings", "rateLimits", [{ validate: 5, valdate: 5 }], /valdate` is not a known field/],
])("%s refuses a bad %s, and says why (%#)", (name, field, values, cause) =>
  expectNoWrites(keyward, async () => {
    for (const value of values) {
      const reply = await keyward.call(name, { ...GOOD[name](), [field]: value }, { auth });
      const { status, message } = failureOf(reply);
      expect({ value, status, message }).toEqual({
        value,
        status: 400,
        message: expect.stringMatching(cause),
      });
      expect(message).toContain(`\`${field}`);
    }
  }),
);

test("path characters in a name to look for find nothing", async () => {
  for (const text of ["a/b", "..", "__x__", `${shop.product.slug}/x`]) {
    const replies = [
      await keyward.call("getProduct", { productId: text }, { auth }),
      await keyward.call("getLicense", { licenseKey: text }, { auth }),
      await shop.validate(license.key, { productSlug: text, siteUrl: "example.com" }),
      await shop.activate(text),
    ];
    expect(replies.map((reply) => reply.status)).toEqual([404, 404, 404, 404]);
  }
});

test.each(["a%2Fb", "..%2F..", "%00", "%E0%A4%A", "%ED%A0%80", "-1", "9".repeat(30)])(
  "%s in a REST path is a 400 or a 404",
  (text) =>
    expectNoWrites(keyward, async () => {
      for (const kind of ["products", "licenses", "api-keys"]) {
        const { status, body } = await keyward.rest(`DELETE /admin/${kind}/${text}`, {}, { auth });
        expect([400, 404]).toContain(status);
        expect(body.data).toEqual({ status });
      }
    }),
);

test("a page or a cursor past the end is empty", async () => {
  for (const more of [{ page: Number.MAX_SAFE_INTEGER }, { cursor: "0-0" }]) {
    const { licenses } = await keyward.ok("listLicenses", { ...GOOD.listLicenses(), ...more });
    expect(licenses).toEqual([]);
  }
});

test.each([
  [{ customer_email: undefined }, "`customer_email` is required."],
  [{ expires: "2027-02-30" }, "`expires` must be a real date"],
  [{ price_id: false }, "`price_id` must be"],
  [{ expirse: "2099-01-01" }, "`expirse` is not a known field."],
  [{ tier_id: 1, price_id: 2 }, "tier_id and price_id are one field"],
  [{ email: "bo@example.com" }, "customer_email and email are one field"],
])("REST names the field of %j as it was written", (change, cause) =>
  expectNoWrites(keyward, async () => {
    const order = { product_id: shop.productId, customer_email: "ann@example.com", ...change };
    expect((await keyward.rest("POST /admin/licenses", order, { auth })).body).toEqual({
      code: "invalid_params",
      message: expect.stringContaining(cause),
      data: { status: 400 },
    });
  }),
);

test("a blank in a write's query is refused, as it is in a form", () =>
  expectNoWrites(keyward, async () => {
    const reply = await keyward.call("createApiKey?permissions=", GOOD.createApiKey(), { auth });
    expect(reply).toMatchObject({
      status: 400,
      body: { error: expect.stringContaining("`permissions`") },
    });
  }));
