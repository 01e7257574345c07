import fc from "fast-check";
import { useKeyward } from "../support/keyward";
import { tally } from "../support/outcomes";
import { DAYS, isoAt, nowSeconds, SHAPES } from "../support/stripe";
import { openStore } from "./store";

const keyward = useKeyward();
let store;
beforeAll(async () => void (store = await openStore(keyward)));

const RUNS = 5;

/** Each story gives a purchase's events as they happened, and what must come of them. */
const STORIES = {
  "a subscription that is upgraded, renewed, partly refunded and wins a dispute": {
    plan: "monthly",
    tell(order, paid) {
      const [first, second] = [order.payment(1), order.payment(2)];
      const upgraded = { plan: store.plans.agency.stripePriceId, end: order.periodEnd(2) };
      return {
        events: [
          ...[order.completed(), order.updated(), ...paid(first), first.refunded(400)],
          ...[order.updated(upgraded, order.periodEnd(1)), second.failed(), ...paid(second)],
          ...[first.refunded(900), second.disputed(), second.disputeClosed("won")],
        ],
        license: { status: "active", variantName: "Agency", expiresAt: isoAt(order.periodEnd(2)) },
        nets: [4900, 4000],
      };
    },
  },
  "a subscription whose renewal is never paid": {
    plan: "monthly",
    tell(order, paid) {
      const [end, due] = [order.periodEnd(2), order.periodEnd(1)];
      return {
        events: [
          ...[order.completed(), ...paid(order.payment(1)), order.updated({ end }, due)],
          order.payment(2).failed({}, due + 3600),
          order.updated({ end, status: "past_due" }, due + 3600),
          order.deleted(due + 4 * DAYS),
        ],
        license: { status: "expired", expiresAt: isoAt(due), subscription: { renews: false } },
        nets: [4900],
      };
    },
  },
  "a subscription whose renewal is refunded": {
    plan: "monthly",
    tell(order, paid) {
      const [first, second] = [order.payment(1), order.payment(2)];
      return {
        events: [order.completed(), ...paid(first), ...paid(second), second.refunded()],
        license: { status: "suspended", expiresAt: isoAt(order.periodEnd(2)) },
        nets: [0, 4900],
      };
    },
  },
  "a delayed one-time payment that loses a dispute": {
    plan: "lifetime",
    tell: (order) => ({
      events: [
        order.completed({ payment_status: "unpaid" }),
        order.session("async_payment_succeeded"),
        order.payment().disputed(),
        order.payment().disputeClosed("lost"),
      ],
      license: { status: "suspended", expiresAt: null },
      nets: [0],
    }),
  },
};

/** Every event at least once, some again, in any order. */
function schedules(count) {
  const all = [...Array(count).keys()];
  return fc
    .array(fc.constantFrom(...all), { maxLength: 4 })
    .chain((again) => fc.shuffledSubarray([...all, ...again], { minLength: count + again.length }));
}

describe.each(SHAPES)("in the %s API shape, any order and repetition", (shape) => {
  const paid = (bill) => (shape === "current" ? [bill.paid(), bill.linked()] : [bill.paid()]);

  test.each(Object.keys(STORIES))("gives one outcome for %s", async (name) => {
    const { plan, tell } = STORIES[name];
    const newOrder = () => store.order(plan, { shape, start: nowSeconds() - 35 * DAYS });
    const { length } = tell(newOrder(), paid).events;
    const samples = fc.sample(schedules(length), { seed: 31 + shape.length, numRuns: RUNS });

    for (const [run, schedule] of samples.entries()) {
      const order = newOrder();
      const { events, license, nets } = tell(order, paid);
      const shuffled = schedule.map((index) => events[index]);
      // The later runs send everything at once.
      if (run < RUNS / 2) await store.deliver(...shuffled);
      else {
        const replies = await Promise.all(shuffled.map((event) => store.send(event)));
        expect(tally(replies)).toEqual({ 200: shuffled.length });
      }
      expect({
        schedule,
        license: await order.license(),
        nets: (await order.payments()).map(({ net }) => net),
        keysSent: (await order.keys()).length,
      }).toMatchObject({ schedule, license, nets, keysSent: 1 });
    }
  });
});
