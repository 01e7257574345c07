import { useClock } from "../support/clock";
import { failCommits } from "../support/faults";
import { describeEmbedded, useKeyward } from "../support/keyward";
import { atOnce, outcome, tally } from "../support/outcomes";
import { setTimeouts, SHORT } from "../support/timeouts";
import { until } from "../support/until";

const keyward = useKeyward();
const clock = useClock();

const on = (machineFingerprint) => ({ machineFingerprint });
let shop, id, key;

beforeEach(async () => {
  shop = await keyward.shop({ leaseSeconds: 600 });
  ({ id, key } = await shop.license({ licenseType: "floating", activationLimit: 2 }));
});

const held = async () =>
  (await keyward.ok("listActivations", { licenseId: id })).activations.map(
    (seat) => seat.machineFingerprint,
  );

test("a floating licence is valid only where it holds a lease", async () => {
  expect((await shop.validate(key, on("a"))).body).toMatchObject({
    valid: false,
    code: "not_activated",
    activationCount: 0,
  });
  expect((await shop.activate(key, on("a"))).body).toMatchObject({
    leaseSeconds: 600,
    leaseExpiresAt: expect.any(String),
  });
  expect((await shop.validate(key, on("a"))).body.valid).toBe(true);
});

test("the cap is exact under parallel checkouts, also when they race for lapsed leases", async () => {
  for (const round of ["first", "second"]) {
    const replies = await atOnce(20, (n) => shop.activate(key, on(`${round}-${n}`)));
    expect(tally(replies)).toEqual({ 200: 2, "403 activation_limit_reached": 18 });
    expect(await held()).toHaveLength(2);
    clock.advance(600_000);
  }
});

test("validation renews a lease, and a crashed machine's seat returns with no job run", async () => {
  await shop.activate(key, on("alive"));
  await shop.activate(key, on("crashed"));
  clock.advance(400_000);
  await shop.validate(key, on("alive"));
  expect(outcome(await shop.activate(key, on("next")))).toBe("403 activation_limit_reached");

  clock.advance(200_000);
  expect(await held()).toEqual(["alive"]);
  expect((await keyward.ok("getLicense", { licenseId: id })).license.activationCount).toBe(1);
  expect((await keyward.ok("getStats", { productId: shop.productId })).activations.active).toBe(1);
  expect((await shop.validate(key, on("crashed"))).body).toMatchObject({
    code: "not_activated",
    activationCount: 1,
  });
  expect((await shop.activate(key, on("next"))).body.activationCount).toBe(2);
  expect(await held()).toEqual(["alive", "next"]);
});

test("a machine whose own lease lapsed checks out again, and is counted once", async () => {
  await shop.activate(key, on("a"));
  clock.advance(600_000);
  expect((await shop.activate(key, on("a"))).body).toMatchObject({
    alreadyActivated: false,
    activationCount: 1,
  });
  expect((await keyward.ok("rotateKey", { licenseId: id })).deactivatedSites).toBe(1);
});

test("a lease can be as short as a second, and no shorter", async () => {
  await keyward.ok("updateProduct", { productId: shop.productId, leaseSeconds: 1 });
  await shop.activate(key, on("a"));
  clock.advance(1000);
  expect(await held()).toEqual([]);
  await expect(
    keyward.ok("updateProduct", { productId: shop.productId, leaseSeconds: 0 }),
  ).rejects.toThrow("400");
});

describeEmbedded("when a renewal cannot be stored", () => {
  test("the answer is a 503, and never a verdict", async () => {
    await shop.activate(key, on("a"));
    let renewals = 0;
    failCommits(keyward, ([path]) => {
      // The limiter and the reads have started their long deadlines, so only the renewal's is short.
      if (path?.startsWith("rateBuckets/")) setTimeouts({ database: SHORT });
      return path?.includes("/seats/") && ++renewals > 0;
    });
    expect(outcome(await shop.validate(key, on("a")))).toBe("503 service_unavailable");
    await until(() => renewals > 0);
  });
});
