import { decodeJwt } from "jose";
import { DAY } from "../../src/shared/time";
import { freshAddress } from "../support/client";
import { useClock } from "../support/clock";
import { startCounting } from "../support/counting";
import { IN_ROUNDS } from "../support/faults";
import { describeEmbedded, useKeyward } from "../support/keyward";
import { asOperator, atOnce, outcome, tally } from "../support/outcomes";
import { asCustomer } from "../support/portal";
import { connectStripe, stripePurchase } from "../support/stripe";
import { until } from "../support/until";
import { expectNoWrites } from "../support/writes";
import { useReceivers } from "../webhooks/receiver";
import { keyed, metered, RENDERS } from "./metered";

const keyward = useKeyward();
const listen = useReceivers(keyward);
const clock = useClock();
const FULL = "403 usage_limit_reached";

// Far from a month's end, whenever this runs.
beforeAll(() => {
  const now = new Date();
  clock.advance(Date.UTC(now.getUTCFullYear() + 1, 11, 10) - now.getTime());
});

describe("recording", () => {
  test("takes all of an amount or none, and says what is left", async () => {
    const { record, used } = await metered(keyward);
    const resetsAt = `${new Date().getUTCFullYear() + 1}-01-01T00:00:00Z`;
    expect((await record()).body).toEqual({
      success: true,
      meter: "renders",
      used: 1,
      remaining: 9,
      limit: 10,
      resetsAt,
    });
    expect((await record({ amount: 6, meter: "Renders" })).body.used).toBe(7);
    const refused = await record({ amount: 4 });
    expect(outcome(refused)).toBe(FULL);
    expect(JSON.stringify(refused.body)).toContain("3 of 10 left");
    expect(await used()).toBe(7);
    expect((await record({ amount: 3 })).body).toMatchObject({ used: 10, remaining: 0 });
  });

  test("a null limit only counts, a limit of 0 allows nothing, and meters count apart", async () => {
    const { record, meters } = await metered(keyward, [
      { name: "renders", limit: null },
      { name: "__proto__", limit: 3 },
      { name: "4K exports", limit: 0 },
    ]);
    const unlimited = { limit: null, remaining: null, resetsAt: null };
    expect((await record({ amount: 1e15 })).body).toMatchObject({ used: 1e15, ...unlimited });
    expect(outcome(await record())).toBe(FULL);
    await record({ meter: "__proto__" });
    expect(outcome(await record({ meter: "4K exports" }))).toBe(FULL);
    expect((await meters()).map(({ used }) => used)).toEqual([1e15, 1, 0]);
  });

  test("bad input records nothing", async () => {
    const { record, used, shop } = await metered(keyward);
    for (const amount of [0, -1, 1.5, "many", null, 1e16])
      expect(outcome(await record({ amount }))).toBe("400 invalid_params");
    const unknown = await record({ meter: "render" });
    expect(outcome(unknown)).toBe("404 meter_not_found");
    expect(JSON.stringify(unknown.body)).toContain("renders");
    const plain = await shop.license();
    expect(outcome(await record({ licenseKey: plain.key }))).toBe("404 meter_not_found");
    const sibling = await keyward.shop({}, shop.creatorId);
    const elsewhere = await record({ productSlug: sibling.product.slug });
    expect(outcome(elsewhere)).toBe("404 license_not_found");
    expect(await used()).toBe(0);
  });

  test.each([
    [[RENDERS, { ...RENDERS, name: "Renders" }]],
    [[{ name: "renders" }]],
    [[{ ...RENDERS, limit: "" }]],
    [[{ ...RENDERS, limit: -1 }]],
    [[{ ...RENDERS, resets: "week" }]],
    [[{ name: "renders", limit: 5, reset: "month" }]],
    [Array.from({ length: 21 }, (_, n) => ({ name: `m${n}`, limit: 1 }))],
  ])("a variant refuses bad meters: %#", async (meters) => {
    const { productId } = await keyward.shop();
    const reply = await keyward.call(
      "createVariant",
      { productId, name: "Pro", meters },
      asOperator,
    );
    expect(outcome(reply)).toBe("400 invalid_params");
  });

  test("has a rate limit of its own", async () => {
    const { record, shop, key } = await metered(keyward, [{ ...RENDERS, limit: null }]);
    const from = { address: freshAddress() };
    const replies = await atOnce(40, () => record({}, from));
    expect(tally(replies)).toEqual({ 200: 40 });
    expect(replies[0].headers.get("x-ratelimit-limit")).toBe("6000");
    expect((await shop.validate(key, undefined, from)).status).toBe(200);
  });
});

describe("the licence must work, as a validation would say", () => {
  const here = { siteUrl: "https://example.com", serverFingerprint: "one" };

  test.each([
    [{}, { status: "suspended" }, "403 license_suspended"],
    [{}, { status: "cancelled" }, "403 license_cancelled"],
    [{}, { expiresAt: "2020-01-01" }, "403 license_expired"],
    [{}, { expiresAt: "2020-01-01", expiryEnds: "updates" }, "200"],
    [{}, { licenseType: "floating" }, "403 not_activated"],
    [{ requireActivation: true }, {}, "403 not_activated"],
    [{}, {}, "200"],
  ])("%j, %j: %s", async (product, edit, expected) => {
    const { record, licenseId, shop, key, used } = await metered(keyward, undefined, product);
    await keyward.ok("updateLicense", { licenseId, ...edit });
    const { code } = (await shop.validate(key, here)).body;
    expect(code === null ? "200" : `403 ${code}`).toBe(expected);
    expect(outcome(await record(here))).toBe(expected);
    expect(outcome(await record())).toBe(expected);
    expect(await used()).toBe(expected === "200" ? 2 : 0);
  });

  test("a seat counts only from its own server", async () => {
    const strict = { requireActivation: true, requireFingerprint: true };
    const { record, shop, key } = await metered(keyward, undefined, strict);
    await shop.activate(key, here);
    expect((await record(here)).body.used).toBe(1);
    const moved = await record({ ...here, serverFingerprint: "two" });
    expect(outcome(moved)).toBe("403 fingerprint_mismatch");
  });
});

describe("an Idempotency-Key", () => {
  test("holds from another address, on a full meter, and after a rotation", async () => {
    const { record, licenseId, used, adjust } = await metered(keyward);
    const first = await record({ amount: 10 }, keyed("job"));
    expect(first.headers.has("idempotent-replayed")).toBe(false);
    const again = await record({ amount: 10 }, keyed("job"));
    expect([again.body, again.headers.get("idempotent-replayed")]).toEqual([first.body, "true"]);

    await adjust(0);
    const { licenseKey } = await keyward.ok("rotateKey", { licenseId });
    expect((await record({ amount: 10, licenseKey }, keyed("job"))).body).toEqual(first.body);
    expect(await used()).toBe(0);
  });

  test("is each licence's own, and refuses other input", async () => {
    const { record, shop, variant, used } = await metered(keyward);
    const other = await shop.license({ variant: variant.id });
    await record({ amount: 2 }, keyed("1"));
    expect((await record({ amount: 3, licenseKey: other.key }, keyed("1"))).body.used).toBe(3);
    for (const changed of [{ amount: 3 }, { amount: 2, machineFingerprint: "laptop" }])
      expect(outcome(await record(changed, keyed("1")))).toBe("409 idempotency_conflict");
    expect(outcome(await record({}, keyed("k".repeat(256))))).toBe("400 invalid_params");
    expect(await used()).toBe(2);
  });

  test("is not used up by a refusal, and is forgotten after a day", async () => {
    const { record, adjust } = await metered(keyward);
    await adjust(10);
    expect(outcome(await record({}, keyed("job")))).toBe(FULL);
    await adjust(0);
    expect((await record({}, keyed("job"))).body.used).toBe(1);
    clock.advance(DAY);
    expect((await record({}, keyed("job"))).body.used).toBe(2);
  });
});

describe("a count", () => {
  test("shows in validations, activations, tokens, the licence and the portal", async () => {
    const { record, shop, key, licenseId } = await metered(keyward);
    const { resetsAt } = (await record({ amount: 4 })).body;
    const meters = [{ ...RENDERS, used: 4, remaining: 6, resetsAt }];
    const seat = { machineFingerprint: "laptop", offlineToken: true };
    for (const { body } of [await shop.activate(key, seat), await shop.validate(key, seat)])
      expect([body.meters, decodeJwt(body.token).meters]).toEqual([meters, meters]);
    const { license } = await keyward.ok("getLicense", { licenseId });
    const customer = await asCustomer(keyward, shop.creatorId, license.email);
    const { licenses } = await keyward.ok("getPortal", {}, customer);
    expect([license.meters, licenses[0].meters]).toEqual([meters, meters]);
  });

  test("survives a rotation, an extension and a change of variant", async () => {
    const { record, shop, licenseId, meters } = await metered(keyward);
    await record({ amount: 8 });
    await keyward.ok("rotateKey", { licenseId });
    await keyward.ok("updateLicense", { licenseId, expiresAt: "2099-01-01" });
    await keyward.ok("extendLicenses", { licenseIds: [licenseId], days: 30 });
    await keyward.ok("updateLicense", { licenseId, variant: null });
    expect(await meters()).toEqual([]);
    await shop.variant({ name: "Studio", meters: [{ ...RENDERS, limit: 100 }] });
    await keyward.ok("updateLicense", { licenseId, variant: "Studio" });
    expect(await meters()).toMatchObject([{ used: 8, remaining: 92 }]);
    expect(outcome(await record())).toBe("404 license_not_found");
  });

  test("survives a paid renewal, and its limit grows with the quantity bought", async () => {
    const shop = await keyward.shop();
    const { creatorId } = shop;
    await shop.variant({ interval: "month", amount: 4900, currency: "usd", meters: [RENDERS] });
    const { deliver } = await connectStripe(keyward, creatorId);
    const metadata = { productSlug: shop.product.slug, variant: "Pro", keywardQuantity: "3" };
    const sale = stripePurchase({ metadata });
    await deliver(sale.completed(), sale.payment().paid());
    const license = async () => (await keyward.ok("listLicenses", { creatorId })).licenses[0];
    const before = await license();
    await keyward.ok("adjustUsage", { licenseId: before.id, meter: "renders", used: 12 });
    await deliver(sale.payment(2).paid());
    const after = await license();
    expect(after.expiresAt > before.expiresAt).toBe(true);
    expect(after.meters).toMatchObject([{ limit: 30, used: 12, remaining: 18 }]);
  });

  test("stands above a lowered limit, and waits under a meter's old name", async () => {
    const { record, redefine, meters } = await metered(keyward);
    await record({ amount: 8 });
    await redefine({ ...RENDERS, limit: 5 });
    expect(await meters()).toMatchObject([{ limit: 5, used: 8, remaining: 0 }]);
    expect(outcome(await record())).toBe(FULL);
    await redefine({ ...RENDERS, name: "frames" });
    expect((await record({ meter: "frames" })).body.used).toBe(1);
    await redefine({ ...RENDERS, name: "RENDERS" });
    expect(await meters()).toMatchObject([{ name: "RENDERS", used: 8 }]);
  });

  test("is adjusted by staff, with one audit row for each real change", async () => {
    const { record, adjust, rows, licenseId } = await metered(keyward);
    await record({ amount: 8 });
    expect(await adjust(3)).toMatchObject({ meter: "renders", used: 3, remaining: 7 });
    await adjust(3);
    expect((await record()).body.used).toBe(4);
    expect(await rows("usage.")).toMatchObject([
      { action: "usage.adjusted", details: { meter: "renders", was: 8, used: 3 } },
    ]);
    const unknown = await keyward.call(
      "adjustUsage",
      { licenseId, meter: "x", used: 1 },
      asOperator,
    );
    expect(outcome(unknown)).toBe("404 meter_not_found");
  });
});

describe("reaching the limit", () => {
  test("is audited once a period, and a monthly meter starts again at midnight UTC", async () => {
    const { record, rows, meters } = await metered(keyward, [RENDERS, { name: "all", limit: 9 }]);
    await record({ meter: "all", amount: 5 });
    await record({ amount: 9 });
    expect(await rows("usage.")).toEqual([]);
    const { resetsAt } = (await record()).body;
    clock.advance(Date.parse(resetsAt) - Date.now() - 60_000);
    await expectNoWrites(keyward, async () => expect(outcome(await record())).toBe(FULL));
    expect(await rows("usage.")).toMatchObject([
      { action: "usage.limit_reached", details: { meter: "renders", used: 10, limit: 10 } },
    ]);

    clock.advance(60_000);
    expect((await meters()).map(({ used }) => used)).toEqual([0, 5]);
    expect((await record({ amount: 10 })).body.resetsAt).toMatch(/-02-01T00:00:00Z$/);
    expect(await rows("usage.")).toHaveLength(2);
  });

  test("sends the only webhook that recording does", async () => {
    const { record, shop, licenseId } = await metered(keyward);
    const receiver = await listen(shop);
    for (const amount of [4, 6, 1]) await record({ amount });
    await until(() => receiver.requests.length > 0);
    expect(await receiver.deliveries()).toHaveLength(1);
    expect(receiver.events()).toMatchObject([
      { type: "usage.limit_reached", data: { licenseId, details: { meter: "renders", used: 10 } } },
    ]);
  });

  test("includes a first refusal, but not of an amount that could never fit", async () => {
    const { record, rows } = await metered(keyward);
    await record({ amount: 11 });
    await record({ amount: 8 });
    expect(await rows("usage.")).toEqual([]);
    expect(tally(await atOnce(5, () => record({ amount: 4 })))).toEqual({ [FULL]: 5 });
    await record({ amount: 2 });
    expect(await rows("usage.")).toMatchObject([{ details: { used: 8 } }]);
  });

  test("is news again once staff or a higher limit have made room", async () => {
    const { record, rows, adjust, redefine } = await metered(keyward);
    await record({ amount: 10 });
    await adjust(9);
    await record();
    await redefine({ ...RENDERS, limit: 11 });
    await record();
    expect(await rows("usage.limit_reached")).toHaveLength(3);
  });
});

describeEmbedded("costs", () => {
  test("a repeat validation, signed, with meters and metadata: 4 reads, 1 write, 2 round trips", async () => {
    const { record, shop, key, licenseId } = await metered(keyward);
    await keyward.ok("updateLicense", { licenseId, metadata: { plan: "studio" } });
    await record();
    const seat = { machineFingerprint: "laptop", nonce: "n" };
    await shop.activate(key, seat);
    await shop.validate(key, seat);
    keyward.firestore.faults.set(IN_ROUNDS);
    await startCounting(keyward);
    const { body } = await shop.validate(key, seat);
    expect(keyward.firestore.meter.read()).toMatchObject({ reads: 4, writes: 1, roundTrips: 2 });
    expect(decodeJwt(body.token)).toMatchObject({ meters: [{ used: 1 }], metadata: body.metadata });
  });

  test("one call alone: 4 reads and 3 writes, and one more of each with a key", async () => {
    const { record } = await metered(keyward);
    await record();
    for (const [options, cost] of [
      [undefined, { reads: 4, writes: 3 }],
      [keyed("job"), { reads: 5, writes: 4 }],
    ]) {
      await startCounting(keyward);
      await record({}, options);
      expect(keyward.firestore.meter.read()).toMatchObject(cost);
    }
  });
});
