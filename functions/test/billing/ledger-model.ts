import fc from "fast-check";
import { entriesOf } from "../../src/features/billing/ledger/entry";
import { post, UNPAID } from "../../src/features/billing/ledger/post";
import {
  newPurchase,
  NO_MONEY,
  withMoney,
  withNews,
} from "../../src/features/billing/ledger/purchase";
import { DAY, HOUR } from "../../src/shared/time";

// Made-up histories of one licence, and the ledger with no database around it.

export const START = Date.UTC(2027, 0, 1);
const PERIOD = 30 * DAY;

const variant = (id, activationLimit) => ({
  id,
  activationLimit,
  licenseType: "standard",
  expiryEnds: "use",
  interval: "month",
  stripePriceId: `price_${id}`,
  formerPriceIds: [],
  deleted: false,
});
export const PRODUCT = { id: 1, variants: [variant(1, 3), variant(2, 25)] };

export function ledger() {
  const purchases = new Map();
  let account;
  const entries = () => entriesOf([...purchases.values()], 1, PRODUCT as never);
  const book = {
    license: undefined,
    lifted: [],
    take({ purchaseId, paymentId, money, sale, ...news }) {
      const before = entries();
      const told = withNews(purchases.get(purchaseId) ?? newPurchase(purchaseId), news as never);
      const purchase = withMoney(told, paymentId, { ...NO_MONEY, ...money });
      purchases.set(purchaseId, { ...purchase, sale: purchase.sale ?? sale ?? null });
      const posting = { product: PRODUCT as never, before, after: entries(), graceDays: 3 };
      if (posting.after.length > 0)
        ({ license: book.license, account } = post(book.license ?? UNPAID, account, posting));
      return book;
    },
    edit(deed) {
      if (!book.license) return;
      if (deed.reversedPayments) book.lifted.push(...book.license.reversedPayments);
      book.license = { ...book.license, ...deed };
    },
  };
  return book;
}

export const deeds = fc.oneof(
  fc.record({
    expiresAt: fc.option(fc.integer({ min: 0, max: 900 }).map((days) => START + days * DAY)),
  }),
  fc.constant({ reversedPayments: [] }),
  fc.constant({ activationLimit: 77 }),
);

const fate = fc.constantFrom("kept", "kept", "kept", "refunded", "won", "lost");
const variantId = fc.constantFrom(1, 2);
const once = fc.record({ interval: fc.constantFrom("month", "year", "lifetime"), variantId, fate });
const subscription = fc.record({
  periods: fc.array(fc.record({ variantId, quantity: fc.constantFrom(1, 1, 10), fate }), {
    minLength: 1,
    maxLength: 4,
  }),
  end: fc.constantFrom("none", "failed", "paused", "deleted"),
});

function reversals(about, fate, at) {
  const reversal = (facts) => ({
    ...about,
    money: { reversal: { ...NO_MONEY.reversal, ...facts } },
  });
  if (fate === "kept") return [];
  if (fate === "refunded") return [reversal({ refunded: 100, fullyRefunded: true, at })];
  const closed = reversal({ disputes: { dp: fate }, at: fate === "won" ? null : at });
  return [reversal({ disputes: { dp: "open" }, at }), closed];
}

const stands = (fate) => fate === "kept" || fate === "won";
const receipt = (paidAt) => ({ amount: 100, currency: "usd", paidAt, fromInvoice: true });
const saleOf = (startedAt, fields) => ({
  licenseId: 1,
  productId: 1,
  kind: "sold",
  quantity: 1,
  priceId: null,
  startedAt,
  ...fields,
});

function tellOnce({ fate, ...fields }, purchaseId, start) {
  const about = { purchaseId, paymentId: purchaseId };
  const sale = saleOf(start, { ...fields, isSubscription: false });
  const paid = { ...about, sale, isPayment: true, money: { receipt: receipt(start) } };
  return {
    events: [paid, ...reversals(about, fate, start + 2 * DAY)],
    paidMoments: stands(fate) ? [start + HOUR, start + 28 * DAY] : [],
  };
}

function tellSubscription({ periods, end }, purchaseId, start) {
  const sale = saleOf(start, {
    variantId: periods[0].variantId,
    interval: "month",
    isSubscription: true,
  });
  const shown = (at, state, { variantId, quantity }, periodEnd) => ({
    purchaseId,
    snapshot: {
      at,
      state,
      periodEnd,
      cancelAt: null,
      items: [{ priceId: `price_${variantId}`, quantity, variantId: null }],
    },
    period: { end: periodEnd, [state === "good" ? "goodAt" : "unpaidAt"]: at },
  });
  const [events, paidMoments] = [[], []];
  periods.forEach((period, n) => {
    const [from, until] = [start + n * PERIOD, start + (n + 1) * PERIOD];
    const about = { purchaseId, paymentId: `${purchaseId}-${n}` };
    const paid = {
      ...about,
      sale,
      isPayment: true,
      paidThrough: until,
      money: { receipt: receipt(from), until },
    };
    events.push(
      shown(from, "good", period, until),
      paid,
      ...reversals(about, period.fate, from + 2 * DAY),
    );
    if (stands(period.fate)) paidMoments.push(from + HOUR, until - HOUR);
  });

  const [last, due] = [periods.at(-1), start + periods.length * PERIOD];
  const stop = end === "paused" || end === "deleted" ? due - 10 * DAY : Infinity;
  if (end === "failed")
    events.push(
      shown(due, "good", last, due + PERIOD),
      shown(due + HOUR, "unpaid", last, due + PERIOD),
    );
  if (end === "paused") events.push(shown(stop, "paused", last, due));
  if (end === "deleted") events.push({ purchaseId, endedAt: stop });
  return { events, paidMoments: paidMoments.filter((moment) => moment < stop) };
}

/** Events in the order in which they happened, and moments that a standing payment had bought. */
export const story = fc
  .array(fc.tuple(fc.oneof(once, subscription), fc.nat(200)), { minLength: 1, maxLength: 3 })
  .map((purchases) => {
    const told = purchases
      .toSorted(([, a], [, b]) => a - b)
      .map(([facts, day], n) =>
        ("periods" in facts ? tellSubscription : tellOnce)(
          facts as never,
          `p${n}`,
          START + day * DAY,
        ),
      );
    const events = told.flatMap((each) => each.events);
    // The licence is looked at once all is known, so only moments after the last reversal count.
    const settledAt = Math.max(0, ...events.map(({ money }) => money?.reversal?.at ?? 0));
    const paidMoments = told
      .flatMap((each) => each.paidMoments)
      .filter((moment) => moment > settledAt);
    return { events, paidMoments };
  });
