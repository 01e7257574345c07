import { PROXY_FACTOR } from "../../src/core/rate-limit/limits";
import { MINUTE } from "../../src/shared/time";
import { ADMIN_SECRET, freshAddress } from "../support/client";
import { useKeyward } from "../support/keyward";
import { atOnce, budgetOf, tally, useStoppedClock, withEnvironment } from "./support";

// As deployed, with no setting of the seller's own.
const keyward = useKeyward({ TRUSTED_PROXY_HOPS: "" });
const clock = useStoppedClock();
beforeAll(async () => {
  process.env.KEYWARD_LOCAL = "";
  await keyward.ok("updateSettings", { rateLimits: { signingKeys: 1, badCredentials: 1 } });
});

const PROXY = "198.51.100.1";
const FORGER = "203.0.113.66";

/** The headers that reach the gateway when `relay` connects, and says that it speaks for `caller`. */
const via = (relay, caller, more = {}) => ({
  address: `${caller},${relay}`,
  headers: { "fastly-client-ip": caller, ...more },
});

/** An operation whose limit is one a minute. */
const ask = (options, path = "/api/getSigningKeys") => keyward.send("POST", path, {}, options);

test.each(["/api/validateLicense", "/wp-json/wplf/v1/licenses/validate"])(
  "40 customers behind one of Google's proxies have 40 buckets at %s",
  async (path) => {
    const shop = await keyward.shop();
    const { key } = await shop.license();
    const claim = path.startsWith("/api")
      ? { licenseKey: key, productSlug: shop.product.slug, siteUrl: "example.com" }
      : { license_key: key, product_slug: shop.product.slug, site_url: "example.com" };
    const replies = await atOnce(40, () =>
      keyward.send("POST", path, claim, via(PROXY, freshAddress())),
    );
    expect(tally(replies)).toEqual({ 200: 40 });
    expect(replies.map((reply) => budgetOf(reply).remaining)).toEqual(Array(40).fill(29));
  },
);

test("a customer has one bucket across a network of proxies", async () => {
  const customer = freshAddress();
  const replies = await atOnce(5, (turn) => ask(via(`198.51.${turn}.9`, customer)));
  expect(tally(replies)).toEqual({ 200: 1, 429: 4 });
});

test("a function's own URL ignores the header", async () => {
  const replies = await atOnce(5, () => ask(via(FORGER, freshAddress()), "/getSigningKeys"));
  expect(tally(replies)).toEqual({ 200: 1, 429: 4 });
});

test.each([
  ["a public operation", 200, (options) => ask(options)],
  [
    "guessing a secret",
    401,
    (options) => keyward.send("POST", "/api/listCreators", {}, { ...options, auth: "guess" }),
  ],
])("forging the header multiplies %s by a fixed factor", async (_, status, send) => {
  const forger = freshAddress();
  const forge = () => send(via(forger, freshAddress()));
  expect(tally(await atOnce(PROXY_FACTOR + 20, forge))).toEqual({ [status]: 100, 429: 20 });
  expect(budgetOf(await forge())).toEqual({ limit: 1, remaining: 0, retryAfter: 1 });
  expect((await send(via(PROXY, freshAddress()))).status).toBe(status);

  clock.advance(MINUTE / 20);
  expect(tally(await atOnce(8, forge))).toEqual({ [status]: 5, 429: 3 });
});

test("a forger cannot spend the bucket of the customer that it names", async () => {
  const customer = freshAddress();
  expect(tally(await atOnce(3, () => ask(via(FORGER, customer))))).toEqual({ 200: 1, 429: 2 });
  expect((await ask(via(PROXY, customer))).status).toBe(200);
  expect((await ask({ address: customer }, "/getSigningKeys")).status).toBe(200);
});

test("one caller's flood through Hosting does not use up its proxy's allowance", async () => {
  const [proxy, flooder] = [freshAddress(), freshAddress()];
  expect(tally(await atOnce(120, () => ask(via(proxy, flooder))))).toEqual({ 200: 1, 429: 119 });
  expect((await ask(via(proxy, freshAddress()))).status).toBe(200);
});

test("an Idempotency-Key follows the customer from proxy to proxy, and no neighbour", async () => {
  const shop = await keyward.shop({ trialEnabled: true });
  const fields = { productSlug: shop.product.slug, email: "ann@example.com" };
  const trial = (relay, caller) =>
    keyward.send(
      "POST",
      "/api/requestTrial",
      fields,
      via(relay, caller, { "idempotency-key": "1" }),
    );
  const customer = freshAddress();
  const first = await trial(PROXY, customer);
  const retry = await trial("192.0.2.200", customer);

  expect([first.status, retry.headers.get("idempotent-replayed")]).toEqual([200, "true"]);
  expect(retry.body).toEqual(first.body);
  expect((await trial(PROXY, freshAddress())).body.code).toBe("trial_exists");
});

test.each([
  ["the header's", {}, "192.0.2.99", "192.0.2.99"],
  ["the proxy's if the header is nonsense", {}, "unknown", PROXY],
  ["as TRUSTED_PROXY_HOPS=1 says", { TRUSTED_PROXY_HOPS: "1" }, "192.0.2.99", PROXY],
  ["as TRUSTED_PROXY_HOPS=2 says", { TRUSTED_PROXY_HOPS: "2" }, "192.0.2.99", "192.0.2.1"],
  ["as CLIENT_IP_HEADER says", { CLIENT_IP_HEADER: "X-Real-IP" }, "192.0.2.99", "192.0.2.98"],
])("at the gateway the address is %s", (_, environment, named, seen) =>
  withEnvironment(environment, async () => {
    const headers = { "fastly-client-ip": named, "x-real-ip": "192.0.2.98" };
    const options = { auth: ADMIN_SECRET, address: `192.0.2.1,${PROXY}`, headers };
    const { body } = await keyward.send("POST", "/api/diagnose", {}, options);
    expect(body.clientAddress).toBe(seen);
  }),
);
