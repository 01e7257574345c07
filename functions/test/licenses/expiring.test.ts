import { DAY, iso } from "../../src/shared/time";
import { adminOf } from "../api/shapes";
import { ADMIN_SECRET } from "../support/client";
import { useClock } from "../support/clock";
import { useKeyward } from "../support/keyward";
import { outcome } from "../support/outcomes";
import { useStripeApi } from "../support/stripe";
import { subscriber } from "../support/subscriber";

const keyward = useKeyward();
const clock = useClock();
useStripeApi();

const inDays = (days) => iso(Date.now() + days * DAY);
const later = (time, days) => iso(Date.parse(time) + days * DAY);
const list = ({ creatorId }, input) => keyward.ok("listLicenses", { creatorId, ...input });
const found = async (shop, input) => (await list(shop, input)).licenses.map(({ id }) => id);
const read = async (licenseId) => (await keyward.ok("getLicense", { licenseId })).license;
const extend = (licenseIds, days = 10) => keyward.ok("extendLicenses", { licenseIds, days });

describe("expiring soon", () => {
  const soon = { expiringWithinDays: 45 };
  let shop, ann, bob, trial, sibling;
  beforeAll(async () => {
    shop = await keyward.shop();
    bob = await shop.license({ expiresAt: inDays(20), name: "Bob" });
    ann = await shop.license({ expiresAt: inDays(3), name: "Ann" });
    trial = await shop.license({ expiresAt: inDays(44), name: "Ann", status: "trial" });
    sibling = await (await keyward.shop({}, shop.creatorId)).license({ expiresAt: inDays(9) });
    await shop.activate(bob.key, { siteUrl: "bob.example" });
    for (const fields of [
      { expiresAt: null },
      { expiresAt: inDays(47) },
      { expiresAt: inDays(0.5) },
      { expiresAt: inDays(5), status: "suspended" },
    ]) {
      await shop.activate((await shop.license({ name: "Ann", ...fields })).key);
    }
    await subscriber(shop, keyward);
    clock.advance(DAY);
  });

  test("lists the working licences that will not renew, soonest first, in pages", async () => {
    expect(await found(shop, soon)).toEqual([ann.id, sibling.id, bob.id, trial.id]);
    const { total, nextCursor: cursor } = await list(shop, { ...soon, perPage: 2 });
    expect(total).toBe(4);
    expect(await found(shop, { ...soon, cursor })).toEqual([bob.id, trial.id]);
    expect(await found(shop, { ...soon, perPage: 3, page: 2 })).toEqual([trial.id]);
  });

  test("works with each other filter, and over REST", async () => {
    const among = (more) => found(shop, { ...soon, productId: shop.productId, ...more });
    expect(await among({})).toEqual([ann.id, bob.id, trial.id]);
    expect(await among({ status: "trial" })).toEqual([trial.id]);
    expect(await among({ status: "suspended" })).toEqual([]);
    expect(await among({ search: "ann" })).toEqual([ann.id, trial.id]);
    expect(await among({ search: "bob", status: "active" })).toEqual([bob.id]);
    expect(await among({ search: "bob.example" })).toEqual([bob.id]);
    const rest = await adminOf(keyward, shop);
    expect((await rest("GET /admin/licenses?expiring_within_days=5")).body.total).toBe(1);
  });
});

describe("extending", () => {
  test("says what became of each licence, and audits each change", async () => {
    const shop = await keyward.shop();
    const [active, trial, suspended, expired, lifetime, farOff, cancelled] = await Promise.all(
      [
        { expiresAt: inDays(5) },
        { expiresAt: inDays(5), status: "trial" },
        { expiresAt: inDays(5), status: "suspended" },
        { expiresAt: inDays(-100) },
        { expiresAt: null },
        { expiresAt: "9999-12-31" },
        { expiresAt: inDays(5), status: "cancelled" },
      ].map((fields) => shop.license(fields)),
    );
    const billed = await (await subscriber(shop, keyward)).license();
    const expected = [
      [active, "extended", later(active.expiresAt, 10), "active"],
      [trial, "extended", later(trial.expiresAt, 10), "trial"],
      [suspended, "still_suspended", later(suspended.expiresAt, 10), "suspended"],
      [expired, "revived", expect.any(String), "active"],
      [lifetime, "never_expires", null, "active"],
      [farOff, "never_expires", farOff.expiresAt, "active"],
      [cancelled, "cancelled", cancelled.expiresAt, "cancelled"],
      [billed, "billed_by_stripe", billed.expiresAt, "active"],
    ];
    const { extended, results } = await extend([...expected.map(([{ id }]) => id), active.id]);
    expect(extended).toBe(4);
    expect(results).toEqual(
      expected.map(([{ id }, outcome, expiresAt]) => ({ licenseId: id, outcome, expiresAt })),
    );
    for (const [{ id }, , expiresAt, status] of expected) {
      expect(await read(id)).toMatchObject({ expiresAt, status });
    }
    expect((Date.parse(results[3].expiresAt) - Date.now()) / DAY).toBeCloseTo(10);
    expect(await found(shop, { status: "expired" })).toEqual([]);

    const { events } = await keyward.ok("listAuditEvents", { creatorId: shop.creatorId });
    const rows = events.filter(({ action }) => action === "license.extended");
    expect(rows.map(({ licenseId, details }) => [licenseId, details.days]).sort()).toEqual(
      [active, trial, suspended, expired].map(({ id }) => [id, 10]).sort(),
    );
  });

  test("a retry with the same Idempotency-Key adds the days once", async () => {
    const { id, expiresAt } = await (await keyward.shop()).license({ expiresAt: inDays(5) });
    const options = { auth: ADMIN_SECRET, headers: { "idempotency-key": "outage" } };
    const send = () => keyward.ok("extendLicenses", { licenseIds: [id], days: 3 }, options);
    const [first, twin] = await Promise.all([send(), send()]);
    expect([twin, await send()]).toEqual([first, first]);
    expect((await read(id)).expiresAt).toBe(later(expiresAt, 3));
  });

  test("it loses nothing that is done to the licence at the same moment", async () => {
    const shop = await keyward.shop();
    const { id, key, expiresAt } = await shop.license({ expiresAt: inDays(5) });
    await Promise.all([extend([id], 1), shop.activate(key), extend([id], 2)]);
    expect(await read(id)).toMatchObject({ expiresAt: later(expiresAt, 3), activationCount: 1 });
  });

  test("an unknown licence, or another creator's, changes none", async () => {
    const own = await (await keyward.shop()).license({ expiresAt: inDays(5) });
    const other = await (await keyward.shop()).license({ expiresAt: inDays(5) });
    for (const id of [1, other.id]) {
      const input = { licenseIds: [own.id, id], days: 1 };
      const reply = await keyward.call("extendLicenses", input, { auth: ADMIN_SECRET });
      expect(outcome(reply)).toBe("404 license_not_found");
      expect(reply.body.error).toContain("`licenseIds.1`");
    }
    for (const { id, expiresAt } of [own, other])
      expect((await read(id)).expiresAt).toBe(expiresAt);
  });

  test("more revivals than a commit holds are refused, and go through in smaller groups", async () => {
    const shop = await keyward.shop();
    const fields = { email: `${"e".repeat(240)}@example.com`, name: "語".repeat(200) };
    const ids = [];
    while (ids.length < 10) ids.push((await shop.license({ ...fields, expiresAt: inDays(-1) })).id);
    await expect(extend(ids)).rejects.toThrow("Send fewer");
    expect(await found(shop, { status: "active" })).toEqual([]);
    expect((await extend(ids.slice(0, 5))).extended).toBe(5);
  });

  test("a subscription that will not renew is listed, and its added days outlast its end", async () => {
    const shop = await keyward.shop();
    const buyer = await subscriber(shop, keyward);
    await buyer.deliver(buyer.updated({ cancel_at_period_end: true }));
    const { id, expiresAt } = await buyer.license();
    expect(await found(shop, { expiringWithinDays: 32 })).toEqual([id]);
    await extend([id]);
    clock.advance(Date.parse(expiresAt) - Date.now() + 1000);
    await buyer.deliver(buyer.deleted());
    expect(await read(id)).toMatchObject({
      status: "active",
      expiresAt: later(expiresAt, 10),
      subscription: { status: "ended" },
    });
  });
});
