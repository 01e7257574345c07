import { LATENCY, useCluster } from "../faults/cluster";
import { describeEmbedded } from "../support/keyward";
import { atOnce, outcome, tally } from "../support/outcomes";
import { OUTAGE_TIMEOUTS } from "../support/timeouts";
import { keyed, metered, RENDERS } from "./metered";

const { keyward, either, setServerTimeouts } = useCluster();

const upTo = (limit) => metered(keyward, [{ ...RENDERS, limit }]);
const writesLicense = (paths) => paths.some((path) => path.includes("/licenses/"));

test("twins of one Idempotency-Key count once, on either instance", async () => {
  const { report, used } = await upTo(5);
  const replies = await atOnce(30, (n) => either(n).call("recordUsage", report, keyed(n % 5)));
  expect(tally(replies)).toEqual({ 200: 30 });
  replies.forEach(({ body }, n) => expect(body).toEqual(replies[n % 5].body));
  expect(replies.filter(({ headers }) => !headers.has("idempotent-replayed"))).toHaveLength(5);
  expect(await used()).toBe(5);
});

test("no count is lost to edits, activations or a rotation beside it", async () => {
  const { report, used, licenseId, shop, key } = await upTo(null);
  const [replies] = await Promise.all([
    atOnce(40, (n) => either(n).call("recordUsage", report)),
    shop.activate(key),
    keyward
      .ok("updateLicense", { licenseId, name: "Ann" })
      .then(() => keyward.ok("rotateKey", { licenseId })),
  ]);
  const { 200: recorded = 0, "404 license_not_found": late = 0 } = tally(replies);
  expect([recorded + late, await used()]).toEqual([40, recorded]);
});

test("a licence in constant use can be extended with others, and loses no count", async () => {
  const { report, used, licenseId } = await upTo(null);
  await keyward.ok("updateLicense", { licenseId, expiresAt: "2099-01-01T00:00:00Z" });
  let [recorded, isDone] = [0, false];
  const working = atOnce(8, async () => {
    while (!isDone) if ((await either(0).call("recordUsage", report)).status === 200) recorded++;
  });
  while (recorded < 8) await used();
  const extending = keyward.ok("extendLicenses", { licenseIds: [licenseId], days: 1 });
  const { extended } = await extending.finally(() => (isDone = true));
  await working;
  expect([extended, await used()]).toEqual([1, recorded]);
});

describeEmbedded("commits", () => {
  /** Each of the licence's next commits meets the next fault. Gives a count of its commits. */
  function faultNextCommits(...commitFaults) {
    const seen = { commits: 0 };
    keyward.firestore.faults.set({
      ...LATENCY,
      commit: (paths) => (writesLicense(paths) ? (commitFaults[seen.commits++] ?? "ok") : "ok"),
    });
    return seen;
  }

  test("calls that arrive together share them", async () => {
    const { report, used } = await upTo(null);
    const seen = faultNextCommits();
    const from = { address: "203.0.113.9" };
    await atOnce(60, () => either(0).call("recordUsage", report, from));
    expect(await used()).toBe(60);
    expect(seen.commits).toBeLessThan(30);
  });

  test.each([
    [["lose-reply"], undefined],
    [["lose-reply"], keyed("job")],
    [["fail", "abort", "lose-reply"], undefined],
  ])("%j counts once, with %j", async (commitFaults, options) => {
    const { record, used, rows } = await upTo(5);
    const seen = faultNextCommits(...commitFaults);
    const reply = await record({ amount: 2 }, options);
    expect([reply.body.used, reply.headers.has("idempotent-replayed")]).toEqual([2, false]);
    expect([seen.commits, await used()]).toEqual([commitFaults.length, 2]);

    faultNextCommits(...commitFaults);
    expect((await record({ amount: 3 })).body.used).toBe(5);
    expect(await rows("usage.")).toHaveLength(1);
  });

  test("lost replies on two instances at once leave the count exact", async () => {
    const { report, used } = await upTo(null);
    faultNextCommits("lose-reply", "fail", "lose-reply", "lose-reply", "abort", "lose-reply");
    const replies = await atOnce(40, (n) => either(n).call("recordUsage", report));
    expect(tally(replies)).toEqual({ 200: 40 });
    expect(new Set(replies.map(({ body }) => body.used)).size).toBe(40);
    expect(await used()).toBe(40);
  });

  test("an outage straight after the commit is an unknown outcome, which a retry settles", async () => {
    const { report, used } = await upTo(5);
    const recordOn = (n) => either(n).call("recordUsage", report, keyed("job"));
    const { faults } = keyward.firestore;
    // The deadline must last until the commit, and so cannot be very short.
    await setServerTimeouts({ ...OUTAGE_TIMEOUTS, database: 8000 });
    faults.set({
      commit: (paths) =>
        writesLicense(paths) ? (faults.set({ outage: "down" }), "lose-reply") : "ok",
    });
    expect(outcome(await recordOn(0))).toBe("503 outcome_unknown");
    faults.clear();
    await setServerTimeouts();
    expect((await recordOn(1)).body.used).toBe(1);
    expect(await used()).toBe(1);
  });
});
