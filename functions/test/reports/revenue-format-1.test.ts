import { DAY } from "../../src/shared/time";
import { useClock } from "../support/clock";
import { loadFixture, readFixture } from "../support/fixtures";
import { useKeyward } from "../support/keyward";

const [shop, subscribers] = ["format-1.json", "format-1-subscribers.json"].map(readFixture);

const clock = useClock();
beforeAll(() => clock.advance(subscribers.takenAt - Date.now()));
const keyward = useKeyward();

async function reportOn(fixture) {
  await loadFixture(fixture);
  return keyward.ok("getRevenue", { creatorId: fixture.creatorId });
}

test("a single payment of 49.00, and a monthly one with 1.00 refunded, are counted", async () => {
  const { byCurrency, subscriptions } = await reportOn(shop);
  expect(byCurrency).toMatchObject([{ currency: "USD", mrr: 4900 }]);
  expect(byCurrency[0].months.at(-1)).toEqual({ month: "2026-12", revenue: 9700, mrr: 4900 });
  expect(subscriptions).toMatchObject({ counted: 1, estimated: 1, unpriced: 0 });
});

test("six subscribers at 49.00, two since November and two refunded in December", async () => {
  const { byCurrency, churn, subscriptions } = await reportOn(subscribers);
  expect(byCurrency[0].months.slice(-3)).toEqual([
    { month: "2026-10", revenue: 0, mrr: 0 },
    { month: "2026-11", revenue: 9800, mrr: 9800 },
    { month: "2026-12", revenue: 19_600, mrr: 29_400 },
  ]);
  expect(churn).toMatchObject({ rate: 0, subscriptions: 6 });
  expect(subscriptions).toMatchObject({ counted: 6, estimated: 6 });
});

test("a year for 120.00 is 10.00 a month, and a later charge for an upgrade is no new price", async () => {
  const start = subscribers.takenAt - 200 * DAY;
  const [, stored] = Object.entries(shop.documents).find(([path]) =>
    path.includes("purchases/sub_"),
  );
  const [money] = Object.values(stored.payments);
  const paid = (amount, paidAt) => ({ ...money, receipt: { ...money.receipt, amount, paidAt } });
  const purchase = {
    ...stored,
    sale: { ...stored.sale, startedAt: start },
    paidThrough: start + 365 * DAY,
    payments: { in_1: paid(12_000, start), in_2: paid(3000, start + 100 * DAY) },
  };
  const documents = { [`creators/yearly/purchases/${stored.id}`]: purchase };
  const [{ months }] = (await reportOn({ creatorId: "yearly", documents })).byCurrency;
  expect(months.slice(-8).map(({ mrr }) => mrr)).toEqual([0, ...Array(7).fill(1000)]);
});

test.each([shop, subscribers])("the overview counts what getStats does (%#)", async (fixture) => {
  await loadFixture(fixture);
  const { creatorId } = fixture;
  const overview = await keyward.ok("getOverview", { creatorId });
  const stats = await keyward.ok("getStats", { creatorId });
  expect(stats.licenses).toMatchObject(overview.licenses);
  expect(overview.activations).toEqual(stats.activations);
  expect(overview.revenue.byCurrency).toEqual(stats.revenue.byCurrency);
});
