import { outcome } from "../../support/outcomes";
import { unique } from "../../support/shop";

const LIMIT = 20;
const METERS = [
  { name: "renders", limit: LIMIT, resets: "never" },
  { name: "calls", limit: null, resets: "never" },
];
/** Together they are more than the limit, so some must be refused. */
const AMOUNTS = [1, 2, 3, 4, 5, 6, 7];

function checkMeter({ limit }, used, reports) {
  const counted = [];
  for (const { amount, replies } of reports) {
    const told = replies.filter(({ status }) => status === 200).map(({ body }) => body.used);
    // A retry gets the first answer, and a report is refused only if it does not fit.
    if (told.length > 0) {
      expect(told).toEqual(replies.map(() => told[0]));
      counted.push({ amount, after: told[0] });
    } else {
      expect(replies.map(outcome)).toEqual(replies.map(() => "403 usage_limit_reached"));
      expect(used + amount).toBeGreaterThan(limit ?? Infinity);
    }
  }

  // The answers, in order, must add up step by step to what is stored.
  let sum = 0;
  for (const { amount, after } of counted.sort((a, b) => a.after - b.after))
    expect(after).toBe((sum += amount));
  expect(used).toBe(sum);
  expect(used).toBeLessThanOrEqual(limit ?? Infinity);
}

/** A licence that reports usage. A report with an Idempotency-Key is sent many times, others once. */
export async function usage({ shop, atOnce }) {
  const variant = await shop.variant({ name: "Metered", meters: METERS });
  const { id, key: licenseKey } = await shop.license({ variant: variant.name });
  const keyed = METERS.flatMap(({ name: meter }) =>
    AMOUNTS.map((amount) => ({ meter, amount, key: unique("usage"), replies: [] })),
  );
  const reports = [...keyed];

  async function send(server, { meter, amount, key, replies }) {
    const input = { licenseKey, productSlug: shop.product.slug, meter, amount };
    const headers = key ? { "idempotency-key": key } : {};
    const reply = await server.call("recordUsage", input, { headers });
    replies.push(reply);
    return reply;
  }

  function use({ who, what, server }) {
    if (what > 0) return send(server, keyed[who % keyed.length]);
    reports.push({ meter: METERS[who % 2].name, amount: 1, key: undefined, replies: [] });
    return send(server, reports.at(-1));
  }

  return {
    licenseCount: 1,
    moves: { use },
    finish: () =>
      atOnce(
        keyed.flatMap((report) => [report, report]),
        send,
      ),
    check(collection) {
      const { usage } = collection("licenses").find((license) => license.id === id);
      for (const meter of METERS) {
        const isIts = (each) => each.meter === meter.name;
        checkMeter(meter, usage.find(isIts).used, reports.filter(isIts));
      }
      const alerts = collection("auditEvents").filter((row) => row.action.startsWith("usage."));
      expect(alerts).toMatchObject([{ action: "usage.limit_reached", details: { limit: LIMIT } }]);
    },
  };
}
