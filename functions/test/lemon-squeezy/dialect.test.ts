import { readFileSync } from "node:fs";
import { join } from "node:path";
import { runInNewContext } from "node:vm";
import { activateLicense, deactivateLicense, validateLicense } from "@lemonsqueezy/lemonsqueezy.js";
import fc from "fast-check";
import { keyedHash } from "../../src/core/crypto/secrets";
import { DAY, MINUTE } from "../../src/shared/time";
import { freshAddress } from "../support/client";
import { useClock } from "../support/clock";
import { IN_ROUNDS, startOutage } from "../support/faults";
import { describeEmbedded, useKeyward } from "../support/keyward";
import { PRODUCT_ID, STORE_ID, useSwappedOrigin } from "./support";

const keyward = useKeyward();
const clock = useClock();

const externalIds = { lemonSqueezyStoreId: STORE_ID, lemonSqueezyProductId: PRODUCT_ID };
const UUID = expect.stringMatching(/^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/);
const TIME = expect.stringMatching(/^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.000000Z$/);
const INT32 = { asymmetricMatch: (id) => Number.isInteger(id) && id >= 1e9 && id < 2 ** 31 };
const ACTIONS = ["activate", "validate", "deactivate"];

let shop, license;
const base = () => `/api/lemonsqueezy/${shop.creatorId}`;
useSwappedOrigin(() => keyward.url + base());

const post = (action, body, options?) =>
  keyward.send("POST", `${base()}/v1/licenses/${action}`, body, options);
const outcome = ({ statusCode, data }) => [statusCode, data];
const activated = async () => (await activateLicense(license.key, "Laptop")).data.instance.id;
const change = (fields) => keyward.ok("updateLicense", { licenseId: license.id, ...fields });

beforeEach(async () => {
  shop = await keyward.shop({ externalIds, requireActivation: true });
  await shop.variant({ activationLimit: 2, externalIds: { lemonSqueezyVariantId: 512 } });
  const buyer = { email: "ann@example.com", name: "Ann Lee" };
  license = await shop.license({ variant: "Pro", expiresAt: "2099-03-20", ...buyer });
});

const described = (status, activation_usage, more = {}) => ({
  license_key: {
    id: INT32,
    status,
    key: license.key,
    activation_limit: 2,
    activation_usage,
    created_at: TIME,
    expires_at: "2099-03-20T23:59:59.000000Z",
    test_mode: false,
    ...more,
  },
  meta: {
    store_id: STORE_ID,
    order_id: INT32,
    order_item_id: INT32,
    product_id: PRODUCT_ID,
    product_name: "Plugin",
    variant_id: 512,
    variant_name: "Pro",
    customer_id: INT32,
    customer_name: "Ann Lee",
    customer_email: "ann@example.com",
  },
});

// First, as the Firestore SDK goes on retrying for a while, which would show on the meter.
describeEmbedded("when Firestore is down", () => {
  test("an outage gives no verdict", async () => {
    startOutage(keyward);
    const { statusCode, data } = await validateLicense(license.key);
    expect([statusCode, data]).toEqual([503, { message: expect.any(String) }]);
  });
});

describe("with Lemon Squeezy's own client", () => {
  test("a key that Keyward issued is validated, activated and deactivated", async () => {
    expect(await validateLicense(license.key)).toEqual({
      statusCode: 200,
      error: null,
      data: { valid: true, error: null, instance: null, ...described("inactive", 0) },
    });

    const { data } = await activateLicense(license.key, "Ann's laptop");
    const instance = { id: UUID, name: "Ann's laptop", created_at: TIME };
    expect(data).toEqual({ activated: true, error: null, instance, ...described("active", 1) });
    expect((await validateLicense(license.key, data.instance.id)).data).toEqual({
      ...data,
      activated: undefined,
      valid: true,
    });

    expect(outcome(await deactivateLicense(license.key, data.instance.id))).toEqual([
      200,
      { deactivated: true, error: null, ...described("inactive", 0) },
    ]);
    expect(outcome(await validateLicense(license.key, data.instance.id))).toEqual([
      404,
      { valid: false, error: "instance_id not found." },
    ]);
    expect(outcome(await deactivateLicense(license.key, data.instance.id))).toEqual([
      404,
      { deactivated: false, error: "instance_id not found." },
    ]);
  });

  test("each activation under one name is a new instance, up to the limit", async () => {
    const tries = Array.from({ length: 4 }, () => activateLicense(license.key, "Laptop"));
    const replies = await Promise.all(tries);
    expect(new Set(replies.flatMap(({ data }) => data.instance?.id ?? [])).size).toBe(2);
    const error = "This license key has reached the activation limit.";
    const refusal = [400, { activated: false, error, ...described("active", 2) }];
    expect(replies.filter((reply) => reply.error).map(outcome)).toEqual([refusal, refusal]);
  });

  test("a suspended key is disabled in all three calls", async () => {
    const id = await activated();
    await change({ status: "suspended" });
    const body = { error: "This license key is disabled.", ...described("disabled", 1) };
    const instance = { id, name: "Laptop", created_at: TIME };
    expect([
      outcome(await activateLicense(license.key, "Desktop")),
      outcome(await deactivateLicense(license.key, id)),
      outcome(await validateLicense(license.key, id)),
      outcome(await validateLicense(license.key, "another")),
    ]).toEqual([
      [400, { activated: false, ...body }],
      [400, { deactivated: false, ...body }],
      [400, { valid: false, instance, ...body }],
      [404, { valid: false, error: "instance_id not found." }],
    ]);
  });

  test("so is a cancelled one, though its seats are gone", async () => {
    const id = await activated();
    await keyward.ok("cancelLicense", { licenseId: license.id });
    const error = "This license key is disabled.";
    expect(outcome(await validateLicense(license.key, id))).toEqual([
      400,
      { valid: false, error, instance: null, ...described("disabled", 0) },
    ]);
  });

  test("an expired key can only be deactivated", async () => {
    const id = await activated();
    await change({ expiresAt: "2020-01-02T03:04:05Z" });
    const expired = (usage) =>
      described("expired", usage, { expires_at: "2020-01-02T03:04:05.000000Z" });
    const body = { error: "This license key is expired.", ...expired(1) };
    expect([
      outcome(await activateLicense(license.key, "Desktop")),
      outcome(await validateLicense(license.key)),
      outcome(await deactivateLicense(license.key, id)),
    ]).toEqual([
      [400, { activated: false, ...body }],
      [400, { valid: false, instance: null, ...body }],
      [200, { deactivated: true, error: null, ...expired(0) }],
    ]);
  });

  test("a key that loses only its updates shows no expiry", async () => {
    await shop.variant({ name: "Yours", interval: "year", expiryEnds: "updates" });
    const { key } = await shop.license({ variant: "Yours", expiresAt: "2020-01-01" });
    expect((await validateLicense(key)).data).toMatchObject({
      valid: true,
      license_key: { status: "inactive", expires_at: null },
      meta: { variant_id: INT32, variant_name: "Yours", customer_name: "" },
    });
  });

  test("a customer at a Unicode domain keeps the id that earlier releases gave", async () => {
    const released = parseInt(keyedHash("person", "ann@bücher.example").slice(0, 12), 16);
    await change({ email: "Ann@Bücher.example" });
    const { meta } = (await activateLicense(license.key, "Laptop")).data;
    expect(meta.customer_id).toBe(1e9 + (released % (2 ** 31 - 1e9)));
  });

  test("a customer has one id, and a floating lease lapses", async () => {
    await shop.variant({ name: "Shared", licenseType: "floating" });
    const { key } = await shop.license({ variant: "Shared", email: "Ann@example.com" });
    const { instance, meta } = (await activateLicense(key, "Laptop")).data;
    expect(meta.customer_id).toBe((await validateLicense(license.key)).data.meta.customer_id);
    expect((await validateLicense(key, instance.id)).data.valid).toBe(true);
    clock.advance(DAY);
    expect((await validateLicense(key, instance.id)).data.error).toBe("instance_id not found.");
  });
});

test("a form or a query will do, a blank instance is none, and Authorization is ignored", async () => {
  const form = `license_key=${license.key}&instance_id=`;
  const headers = { "content-type": "application/x-www-form-urlencoded" };
  const replies = [
    await post("validate", form, { headers, auth: "dummy" }),
    await post(`validate?${form}`, undefined),
  ];
  for (const { body, headers } of replies) {
    expect(body).toMatchObject({ valid: true, instance: null });
    expect(headers.get("access-control-allow-origin")).toBe("*");
  }
  expect((await keyward.send("OPTIONS", `${base()}/v1/licenses/activate`)).status).toBe(204);
});

test.each([
  ["validate", { license_key: " " }, "license_key", "The license key field is required."],
  ["validate", { license_key: [1] }, "license_key", "The license key field must be a string."],
  ["deactivate", {}, "instance_id", "The instance id field is required."],
  [
    "activate",
    { instance_name: "PC" },
    "instance_name",
    "The instance name field must be at least 3 characters.",
  ],
  [
    "activate",
    { instance_name: "x".repeat(256) },
    "instance_name",
    "The instance name field must not be greater than 255 characters.",
  ],
])("%s names a faulty field (%#)", async (action, fields, field, message) => {
  const { status, body } = await post(action, { license_key: license.key, ...fields });
  expect([status, body]).toEqual([422, { message, errors: { [field]: [message] } }]);
});

test.each(ACTIONS)("%s knows only this creator's keys, of a product with ids", async (action) => {
  const closed = await keyward.shop({ externalIds: { eddItemId: 5 } }, shop.creatorId);
  const halfOpen = await keyward.shop({ externalIds: { lemonSqueezyStoreId: 5 } }, shop.creatorId);
  const stranger = await keyward.shop({ externalIds });
  const keys = ["unknown"];
  for (const other of [closed, halfOpen, stranger]) {
    const { key } = await other.license();
    await other.activate(key, { machineFingerprint: "laptop" });
    keys.push(key);
  }

  const flag = action === "validate" ? "valid" : `${action}d`;
  for (const key of keys) {
    const fields = { license_key: key, instance_name: "Laptop", instance_id: "laptop" };
    const { status, body } = await post(action, { ...fields, creatorId: stranger.creatorId });
    expect([status, body]).toEqual([404, { [flag]: false, error: "license_key not found." }]);

    const input = { licenseKey: key, instanceName: "Laptop", instanceId: "laptop" };
    const direct = await keyward.call(`${action}Instance`, { ...input, creatorId: shop.creatorId });
    expect([direct.status, direct.body.code]).toEqual([404, "license_not_found"]);
  }
});

test("Keyward's own calls still do not name the customer", async () => {
  const replies = [await shop.activate(license.key), await shop.validate(license.key)];
  expect(replies.map(({ status }) => status)).toEqual([200, 200]);
  expect(JSON.stringify(replies)).not.toMatch(/ann@|Ann Lee/);
});

test("the rate limit is Keyward's own, and a 429 gives no verdict", async () => {
  clock.pause();
  const options = { address: freshAddress() };
  await Promise.all(Array.from({ length: 10 }, () => shop.activate("unknown", undefined, options)));
  const fields = { license_key: license.key, instance_name: "Laptop" };
  const { status, headers, body } = await post("activate", fields, options);
  expect([status, body]).toEqual([429, { message: expect.any(String) }]);
  expect(headers.has("retry-after")).toBe(true);
});

test("generated bad input gets no 500", async () => {
  const awkward = fc.constantFrom("", "a/b", "__x__", "a\u0000b", "\ud800", "é".repeat(1600));
  const value = fc.oneof(awkward, fc.string({ unit: "binary" }), fc.jsonValue({ maxDepth: 2 }));
  const field = fc.constantFrom("license_key", "instance_name", "instance_id", "adminSecret");
  const good = {
    license_key: license.key,
    instance_name: "Laptop",
    instance_id: await activated(),
  };
  const body = fc.oneof(
    fc.dictionary(field, value, { minKeys: 1 }).map((fields) => ({ ...good, ...fields })),
    fc.uint8Array(),
  );
  const creator = fc.constantFrom(...Array(5).fill(shop.creatorId), "%ff", "a%2Fb", "__x__", ".x");
  const request = fc.tuple(creator, fc.constantFrom(...ACTIONS, "constructor"), body);

  const requests = fc.sample(request, { seed: 12, numRuns: 120 });
  const replies = await Promise.all(
    requests.map(([creatorId, action, sent]) =>
      keyward.send("POST", `/api/lemonsqueezy/${creatorId}/v1/licenses/${action}`, sent),
    ),
  );
  expect(requests.filter((_, n) => replies[n].status >= 500)).toEqual([]);
});

describeEmbedded("on a metered Firestore", () => {
  test("a repeat validation costs 4 reads, 1 write and 2 round trips", async () => {
    const fields = { license_key: license.key, instance_id: await activated() };
    const options = { address: freshAddress() };
    // The first request then reloads the deployment's settings, and the second need not.
    clock.advance(MINUTE);
    await post("validate", fields, options);

    const { meter, faults } = keyward.firestore;
    faults.set(IN_ROUNDS);
    meter.reset();
    expect((await post("validate", fields, options)).body.valid).toBe(true);
    expect(meter.read()).toMatchObject({ reads: 4, writes: 1, roundTrips: 2 });
  });
});

test("the lines that the guide says to paste send licence calls, and no others, to Keyward", () => {
  const guide = readFileSync(
    join(__dirname, "../../../docs/guides/move-in/lemon-squeezy.md"),
    "utf8",
  );
  const app = { fetch: (url) => String(url) };
  runInNewContext(/```js\n(.+?)```/s.exec(guide)[1], app);
  const paths = ["licenses/validate", "orders"];
  expect(
    paths.map((path) => app.fetch(new URL(`https://api.lemonsqueezy.com/v1/${path}`))),
  ).toEqual([
    "https://your-project.web.app/api/lemonsqueezy/acme/v1/licenses/validate",
    "https://api.lemonsqueezy.com/v1/orders",
  ]);
});
