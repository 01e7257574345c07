import { db } from "../../src/core/db/client";
import { ADMIN_SECRET, freshAddress } from "../support/client";
import { ENDPOINTS } from "../support/endpoints";
import { describeEmbedded, useKeyward } from "../support/keyward";
import { atOnce, budgetOf, tally, useStoppedClock } from "./support";

const keyward = useKeyward();
const clock = useStoppedClock();

let shop, key, address;

beforeAll(async () => {
  shop = await keyward.shop();
  ({ key } = await shop.license());
  await shop.activate(key);
});
beforeEach(() => void (address = freshAddress()));

const validate = (from = address) => shop.validate(key, undefined, { address: from });
const setLimits = (rateLimits) => keyward.ok("updateSettings", { rateLimits });

test.each([
  ["validateLicense", 30],
  ["activateLicense", 10],
  ["deactivateLicense", 10],
])("%s takes %i a minute from an address, over both dialects together", async (name, limit) => {
  const endpoints = ENDPOINTS.filter((endpoint) => endpoint.operation === name);
  const claim = { licenseKey: (await shop.license()).key, productSlug: shop.product.slug };
  const send = (turn, from = address) =>
    endpoints[turn % 2].send(keyward, { ...claim, siteUrl: "example.com" }, { address: from });

  for (let turn = 1; turn <= limit; turn++) {
    const reply = await send(turn);
    expect([reply.status, budgetOf(reply)]).toEqual([200, { limit, remaining: limit - turn }]);
  }
  const [own, rest] = [await send(0), await send(1)];
  const code = "rate_limit_exceeded";
  expect(own).toMatchObject({ status: 429, body: { success: false, code } });
  expect(rest).toMatchObject({ status: 429, body: { code, data: { status: 429 } } });
  expect(budgetOf(rest)).toEqual({ limit, remaining: 0, retryAfter: 60 / limit });

  expect((await send(0, freshAddress())).status).toBe(200);
  expect((await keyward.call("health", {}, { address })).status).toBe(200);

  clock.advance(60_000 / limit - 1);
  expect((await send(0)).status).toBe(429);
  clock.advance(2);
  expect([(await send(0)).status, (await send(0)).status]).toEqual([200, 429]);
});

test("guesses at licence keys are counted, and once refused tell nothing", async () => {
  const guess = () => shop.validate("2222-3333-4444-5555", undefined, { address });
  expect(tally(await atOnce(30, guess))).toEqual({ 404: 30 });
  expect((await guess()).body).toEqual((await validate()).body);
});

test("100 validations at once get 30 verdicts and 70 refusals", async () => {
  const replies = await atOnce(100, () => validate());
  expect(tally(replies)).toEqual({ 200: 30, 429: 70 });
  const verdicts = replies.filter((reply) => reply.body.valid);
  const remaining = verdicts.map((reply) => budgetOf(reply).remaining).sort((a, b) => a - b);
  expect(remaining).toEqual([...Array(30).keys()]);
});

describeEmbedded("a hot bucket", () => {
  test("costs no write for a refusal, and nothing at all once it is empty", async () => {
    const { meter } = keyward.firestore;
    await validate(freshAddress());
    meter.reset();
    await atOnce(100, () => validate());
    expect(meter.read().writes).toBeLessThanOrEqual(30);

    meter.reset();
    expect(tally(await atOnce(50, () => validate()))).toEqual({ 429: 50 });
    expect(meter.read().calls).toBe(0);
  });
});

test("the limit is exact across instances", async () => {
  const instances = [];
  while (instances.length < 3) {
    await jest.isolateModulesAsync(async () => {
      const { takeToken } = await import("../../src/core/rate-limit/limiter");
      instances.push({ takeToken, db: (await import("../../src/core/db/client")).db });
    });
  }
  const take = async (turn) => instances[turn % 3].takeToken("validate", address, 30);
  const outcomes = await atOnce(90, (turn) =>
    take(turn).then(
      () => ({ status: 200 }),
      (error) => error,
    ),
  );
  await Promise.all(instances.map((instance) => instance.db().terminate()));
  expect(tally(outcomes)).toEqual({ 200: 30, 429: 60 });
});

test("admin requests are counted by key, from any address and for any operation", async () => {
  const [auth, other] = [await shop.apiKey(), await shop.apiKey()];
  await db().doc("deployment/settings").update({ rateLimits: {} });
  clock.advance(30_000);

  const replies = await atOnce(125, (turn) =>
    turn % 2
      ? keyward.call("getSettings", {}, { auth })
      : keyward.rest("GET /admin/products", undefined, { auth }),
  );
  expect(tally(replies)).toEqual({ 200: 120, 429: 5 });
  for (const spared of [other, ADMIN_SECRET]) {
    const reply = await keyward.call("getSettings", {}, { auth: spared });
    expect(budgetOf(reply)).toEqual({ limit: 120, remaining: 119 });
  }
});

test("bad credentials end in 429s, and good ones from that address still work", async () => {
  const apiKey = await shop.apiKey();
  const ask = (auth, from = address) => keyward.call("getSettings", {}, { auth, address: from });
  const guesses = await atOnce(70, (turn) =>
    ask(turn % 2 ? `secret-${turn}` : `lf_${"a".repeat(40)}`),
  );
  expect(tally(guesses)).toEqual({ 401: 60, 429: 10 });

  expect(tally([await ask(apiKey), await ask(ADMIN_SECRET), await validate()])).toEqual({ 200: 3 });
  expect((await ask("wrong", freshAddress())).status).toBe(401);
});

test("a changed limit holds at once on this instance", async () => {
  await setLimits({ validate: 2 });
  expect(tally(await atOnce(3, () => validate()))).toEqual({ 200: 2, 429: 1 });
  await setLimits({ validate: 1_000_000 });
  const reply = await validate();
  expect([reply.status, budgetOf(reply).limit]).toEqual([200, 1_000_000]);
});

test("a limit that another instance changed holds within 30 seconds", async () => {
  await validate();
  await db().doc("deployment/settings").update({ "rateLimits.validate": 77 });
  clock.advance(30_000);
  expect(budgetOf(await validate()).limit).toBe(77);
});

test("a bucket is stored without the address that it counts", async () => {
  await validate("203.0.113.77");
  expect(JSON.stringify(await keyward.dump())).not.toContain("203.0.113.77");
});
