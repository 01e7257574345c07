import fc from "fast-check";
import { presentMeter } from "../../src/features/usage/meters";
import { addUsage } from "../../src/features/usage/tallies";
import { DAY } from "../../src/shared/time";

const FRESH = { variantId: 1, quantity: 1, usage: [] };
const monthly = { name: "renders", limit: 10, resets: "month" };
const lasting = { ...monthly, resets: "never" };

const use = (license, meter, amount, now, meters = [meter]) =>
  addUsage({ variants: [{ id: 1, meters }] }, license, { meter: meter.name, amount }, now);

test("a meter agrees with a plain ledger of each month's accepted amounts", () => {
  const calls = fc.array(fc.tuple(fc.integer({ min: 1, max: 12 }), fc.nat(20 * DAY)), {
    size: "medium",
  });
  const holds = (meter, quantity, steps) => {
    let [license, now] = [{ ...FRESH, quantity }, Date.UTC(2027, 10, 20)];
    const ledger = {};
    const notices = [];
    for (const [amount, wait] of steps) {
      now += wait;
      const period = meter.resets === "month" ? new Date(now).toISOString().slice(0, 7) : "all";
      const fits = (ledger[period] ??= 0) + amount <= 10 * quantity;
      if (fits) ledger[period] += amount;
      const spent = use(license, meter, amount, now);
      license = spent.license;
      if (spent.reachesLimit) notices.push(period);
      expect([spent.usage.used, !spent.refusal]).toEqual([ledger[period], fits]);
      if (ledger[period] === 10 * quantity) expect(notices).toContain(period);
    }
    expect(notices).toEqual([...new Set(notices)]);
  };
  const given = [fc.constantFrom(monthly, lasting), fc.integer({ min: 1, max: 3 }), calls];
  fc.assert(fc.property(...given, holds), { seed: 14, numRuns: 60 });
});

const MARCH = Date.UTC(2028, 2);

test("a month ends on its last millisecond, leap day included", () => {
  const { license } = use(FRESH, monthly, 4, Date.UTC(2028, 1, 3));
  expect(presentMeter(monthly, license, MARCH - 1).used).toBe(4);
  expect(presentMeter(monthly, license, MARCH).used).toBe(0);
});

test("an instance whose clock is behind does not undo a new month's count", () => {
  const ahead = use(FRESH, monthly, 4, MARCH).license;
  const behind = use(ahead, monthly, 1, MARCH - 50).license;
  expect(presentMeter(monthly, behind, MARCH + 50).used).toBe(5);
});

test.each([
  [monthly, lasting],
  [lasting, monthly],
])("from %j to %j, a count carries over only within its month", (before, after) => {
  const { license } = use(FRESH, before, 4, MARCH - DAY);
  expect(presentMeter(after, license, MARCH - 1).used).toBe(4);
  expect(presentMeter(after, license, MARCH).used).toBe(0);
});

test("a licence keeps the 40 latest counts of meters that are gone, and all that it still has", () => {
  let { license } = use(FRESH, lasting, 4, MARCH);
  for (let n = 0; n < 100; n++) {
    const passing = { ...lasting, name: `meter ${n}` };
    ({ license } = use(license, passing, 1, MARCH, [lasting, passing]));
  }
  const usedOf = (name) => presentMeter({ ...lasting, name }, license, MARCH).used;
  expect(["renders", "meter 59", "meter 58"].map(usedOf)).toEqual([4, 1, 0]);
});
