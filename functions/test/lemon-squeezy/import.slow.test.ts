import { activateLicense, deactivateLicense, validateLicense } from "@lemonsqueezy/lemonsqueezy.js";
import { LemonSqueezy } from "../../cli/import/lemonsqueezy/client";
import { startCommand, useFront } from "../cli/support";
import { useKeyward } from "../support/keyward";
import { API_KEY, useLemonSqueezy } from "./stand-in";
import { PRODUCT_ID, STORE_ID, useSwappedOrigin } from "./support";

const keyward = useKeyward();
const front = useFront(keyward);
const lemon = useLemonSqueezy();

let shop, apiKey;
useSwappedOrigin(() => `${keyward.url}/api/lemonsqueezy/${shop.creatorId}`);
beforeEach(async () => {
  shop = await keyward.shop({ name: "Gallery", externalIds: { eddItemId: 9 } });
  apiKey = await shop.apiKey({ permissions: "write" });
});

const start = (flags = [], env = {}) =>
  startCommand(["import", "--from", "lemonsqueezy", "--product", shop.product.slug, ...flags], {
    KEYWARD_URL: front.url,
    KEYWARD_API_KEY: apiKey,
    LEMONSQUEEZY_API_KEY: API_KEY,
    LEMONSQUEEZY_API_BASE: lemon.url,
    ...env,
  });
const run = (flags?, env?) => start(flags, env).done;
const product = async () => (await keyward.ok("getProduct", { productId: shop.productId })).product;
const validated = async ({ key }, instance?) =>
  (await validateLicense(key, instance?.identifier)).data;
const succeeds = (totals) => ({ code: 0, stdout: expect.stringContaining(totals) });

test("an installed app is told what Lemon Squeezy told it, and carries on", async () => {
  const key = lemon.sell({ activation_limit: 2, expires_at: "2099-01-02T03:04:05.000000Z" });
  const [laptop] = [lemon.activate(key, "Zoë's laptop, 13\""), lemon.activate(key)];
  expect(await run()).toMatchObject(succeeds("1 imported"));

  expect(await validated(key, laptop)).toEqual({
    valid: true,
    error: null,
    license_key: {
      id: key.id,
      status: "active",
      key: key.key,
      activation_limit: 2,
      activation_usage: 2,
      created_at: key.created_at,
      expires_at: key.expires_at,
      test_mode: false,
    },
    instance: { id: laptop.identifier, name: laptop.name, created_at: laptop.created_at },
    meta: {
      store_id: STORE_ID,
      order_id: key.order_id,
      order_item_id: key.order_item_id,
      product_id: PRODUCT_ID,
      product_name: "Gallery",
      variant_id: 512,
      variant_name: "Pro",
      customer_id: key.customer_id,
      customer_name: key.user_name,
      customer_email: key.user_email,
    },
  });
  expect((await activateLicense(key.key, "Third")).data.activated).toBe(false);
  expect((await deactivateLicense(key.key, laptop.identifier)).data.deactivated).toBe(true);
  expect((await activateLicense(key.key, "Third")).data.activated).toBe(true);

  const later = await shop.license({ variant: "Pro" });
  expect(await validated(later)).toMatchObject({
    license_key: { activation_limit: 3 },
    meta: { store_id: STORE_ID, product_id: PRODUCT_ID, variant_id: 512 },
  });
  expect((await product()).externalIds.eddItemId).toBe(9);
});

test("statuses, subscriptions and variants come over, once the warnings are accepted", async () => {
  const [past, soon, later] = [2020, 2090, 2091].map((year) => `${year}-02-03T04:05:06.000000Z`);
  await shop.variant({ name: "pro", features: ["export"], externalIds: { eddPriceId: 0 } });
  lemon.variant({
    id: 513,
    name: "Team",
    is_subscription: true,
    interval: "year",
    interval_count: 1,
  });
  lemon.variant({ id: 514, name: "Unsold", is_license_limit_unlimited: true });
  lemon.variant({ id: 515, name: "Draft", status: "draft" });
  const cases = [
    [{ activation_limit: null }, { activation_limit: null, expires_at: null, status: "inactive" }],
    [{ status: "disabled", disabled: true }, { status: "disabled" }],
    [
      { status: "expired", expires_at: past },
      { status: "expired", expires_at: past },
    ],
    [{ test_mode: true }, { test_mode: true }],
    [{ subscription: { renews_at: later } }, { expires_at: later }],
    [{ subscription: { renews_at: later, ends_at: soon } }, { expires_at: soon }],
    [{ subscription: { renews_at: past } }, { status: "expired" }],
    [{ subscription: { renews_at: soon, variant_id: 513 } }, {}, { variant_name: "Team" }],
    [
      { variant_id: 400, variant_name: "Retired" },
      {},
      { variant_id: 400, variant_name: "Retired" },
    ],
    [{ variant_id: 401 }, {}, { variant_id: 401, variant_name: "Pro (401)" }],
  ];
  const keys = cases.map(([fields]) => lemon.sell(fields));
  const before = await product();

  const [dry, unaccepted] = await Promise.all([run(["--dry-run"]), run()]);
  expect(dry).toMatchObject(succeeds("10 to import"));
  expect(dry.stderr).toMatch(/3 rows: Lemon Squeezy still bills/);
  expect(dry.stderr).toMatch(/1 row: These keys work at Lemon Squeezy/);
  expect(dry.stderr).toMatch(/1 row: These keys were bought in test mode/);
  expect(unaccepted).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("--accept-warnings"),
  });
  expect(await product()).toEqual(before);

  expect(await run(["--accept-warnings"])).toMatchObject(succeeds("10 imported"));
  expect(await Promise.all(keys.map((key) => validated(key)))).toMatchObject(
    cases.map(([, license_key, meta = { variant_id: 512 }]) => ({ license_key, meta })),
  );
  const variants = Object.fromEntries((await product()).variants.map((each) => [each.name, each]));
  expect(Object.keys(variants).sort()).toEqual(["Pro (401)", "Retired", "Team", "Unsold", "pro"]);
  expect(variants).toMatchObject({
    pro: { features: ["export"], externalIds: { eddPriceId: 0, lemonSqueezyVariantId: 512 } },
    Team: { interval: "year" },
    Unsold: { activationLimit: null },
  });
});

test("a second run catches up, and leaves what was changed here", async () => {
  const renewing = lemon.sell({ subscription: { renews_at: "2090-01-01T00:00:00.000000Z" } });
  const [refunded, busy, suspended] = [lemon.sell(), lemon.sell(), lemon.sell()];
  expect(await run(["--accept-warnings"])).toMatchObject(succeeds("4 imported"));

  await keyward.ok("updateLicense", { licenseKey: suspended.key, status: "suspended" });
  const renews_at = (lemon.lists.subscriptions[0].renews_at = "2091-01-01T00:00:00.000000Z");
  Object.assign(refunded, { status: "disabled", disabled: 1 });
  const [instance, sold] = [lemon.activate(busy), lemon.sell()];
  expect(await run(["--accept-warnings"])).toMatchObject(succeeds("1 imported, 3 repaired"));

  expect((await validated(renewing)).license_key.expires_at).toBe(renews_at);
  expect((await validated(refunded)).error).toBe("This license key is disabled.");
  expect((await validated(suspended)).error).toBe("This license key is disabled.");
  expect((await validated(busy, instance)).valid).toBe(true);
  expect((await validated(sold)).valid).toBe(true);
});

test("it pages past a 429, an outage and moving rows, and finishes after being killed", async () => {
  const keys = Array.from({ length: 105 }, () => lemon.sell());
  const instances = keys.map((key) => lemon.activate(key));

  const first = start();
  front.onReply = (_, { path }) => path.endsWith("createVariant") && first.child.kill("SIGINT");
  expect((await first.done).signal).toBe("SIGINT");
  front.onReply = undefined;

  const troubles = [{ status: 429, headers: { "retry-after": "1" } }, { status: 502 }];
  lemon.requests = [];
  lemon.onRequest = ({ pathname, searchParams }) => {
    if (searchParams.get("page[number]") !== "2") return undefined;
    if (pathname === "/v1/order-items") return troubles.shift();
    if (pathname === "/v1/license-keys") lemon.sell();
    else lemon.lists["license-key-instances"].shift();
  };
  expect(await run()).toMatchObject(succeeds("105 imported, 0 already here"));
  // Two lists of one page, one empty, three of two pages, two retries, and the row that moved.
  expect(lemon.requests).toHaveLength(12);
  const replies = await Promise.all([0, 4, 104].map((at) => validated(keys[at], instances[at])));
  expect(replies.map(({ valid }) => valid)).toEqual([true, true, true]);
  expect((await product()).variants).toHaveLength(1);
});

test("of several products, the seller picks one, and only once", async () => {
  lemon.add("products", { id: 7, store_id: STORE_ID, name: "Slider" });
  const [ours, other] = [lemon.sell(), lemon.sell({ product_id: 7 })];
  const bad = lemon.sell({ user_email: "not an address" });
  expect(await run()).toMatchObject({ code: 1, stderr: expect.stringContaining('7  "Slider"') });

  const picked = await run(["--product-value", "gallery"]);
  expect(picked).toMatchObject({ code: 1, stderr: expect.stringContaining(`Row ${bad.id}: `) });
  expect([(await validated(ours)).valid, (await validated(other)).valid]).toEqual([true, false]);
  expect((await run(["--product-value", "7"])).stderr).toMatch(/already stands for/);
});

test.each([
  [[], { LEMONSQUEEZY_API_KEY: "" }, "Set LEMONSQUEEZY_API_KEY"],
  [[], { LEMONSQUEEZY_API_KEY: "wrong" }, "HTTP 401 for /v1/products. Check LEMONSQUEEZY_API_KEY."],
  [["old.csv"], {}, "not both"],
])("with %j and %j, it says what is wrong", async (flags, env, message) => {
  expect(await run(flags, env)).toMatchObject({
    code: 1,
    stderr: expect.stringContaining(message),
  });
});

test("no period holds more requests than the rate allows", async () => {
  const times = [];
  lemon.onRequest = () => void times.push(Date.now());
  const quiet = { show() {}, print() {} };
  const account = { base: lemon.url, apiKey: API_KEY };
  const client = new LemonSqueezy(account, quiet, { requests: 2, period: 200 });
  for (let n = 0; n < 5; n++) await client.list("products");
  // A timer may fire a millisecond early.
  expect(times.slice(2).map((time, at) => time - times[at] >= 199)).toEqual([true, true, true]);
});
