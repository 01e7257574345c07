import { db } from "../../src/core/db/client";
import { useKeyward } from "../support/keyward";
import { asOperator, outcome } from "../support/outcomes";
import { SECRET_KEY, useStripeApi } from "../support/stripe";
import { openStore } from "./store";

const keyward = useKeyward();
const api = useStripeApi();
const open = (settings = {}) => openStore(keyward, { stripeSecretKey: SECRET_KEY, ...settings });
const [on, off] = [{ enabled: "true" }, { enabled: "false" }];

test.each(["automaticTax", "collectTaxId"])(
  "%s is refused beside Managed Payments, whichever is saved first",
  async (name) => {
    const { creatorId } = await keyward.shop();
    const save = (input) => keyward.call("updateSettings", { creatorId, ...input }, asOperator);
    const refusal = { status: 400, body: { error: expect.stringContaining(name) } };
    expect(await save({ managedPayments: true, [name]: true })).toMatchObject(refusal);
    await save({ [name]: true });
    expect(await save({ managedPayments: true })).toMatchObject(refusal);
    await save({ managedPayments: true, [name]: false });
    expect(await save({ [name]: true })).toMatchObject(refusal);
    const { body } = await save({ managedPayments: null, [name]: true });
    expect(body.settings).toMatchObject({ managedPayments: null, [name]: true });
  },
);

test.each([
  [{}, {}],
  [{ managedPayments: true }, { managed_payments: on }],
  [
    { managedPayments: false, automaticTax: true, collectTaxId: true },
    { managed_payments: off, automatic_tax: on, tax_id_collection: on },
  ],
  [{ allowPromotionCodes: true }, { allow_promotion_codes: "true" }],
])("the settings %j add %j to a checkout", async (settings, sent) => {
  await (await open(settings)).checkout({ variant: "Lifetime" });
  const { mode, line_items, success_url, cancel_url, metadata, ...rest } = api.sessions[0];
  expect(rest).toEqual(sent);
});

test("a discount code takes the place of Stripe's promotion codes", async () => {
  const store = await open({ allowPromotionCodes: true });
  await store.admin("createDiscountCode", { code: "TEN", percentOff: 10 });
  await store.checkout({ discountCode: "ten" });
  expect(api.sessions[0].discounts).toHaveLength(1);
  expect(api.sessions[0]).not.toHaveProperty("allow_promotion_codes");
});

test("a year that does not recur is one payment, under the creator's tax code", async () => {
  const store = await open({ taxCode: "txcd_10202003" });
  const terms = { interval: "year", recurring: false, amount: 4900, currency: "usd" };
  await store.variant({ name: "Year", ...terms });
  await store.checkout({ variant: "Year" });
  const [{ mode, subscription_data, line_items }] = api.sessions;
  expect([mode, subscription_data]).toEqual(["payment", undefined]);
  expect(line_items[0].price_data).toEqual({
    currency: "usd",
    unit_amount: "4900",
    product_data: { name: "Plugin: Year", tax_code: "txcd_10202003" },
  });

  await store.admin("createDiscountCode", { code: "FREE", trialDays: 7 });
  const withTrial = await store.checkout({ variant: "Year", discountCode: "FREE" });
  expect(withTrial.body.error).toBe("This discount code is for subscriptions only.");
});

test("a quantity is charged and noted, unless it would add no seat", async () => {
  const store = await open();
  await store.checkout({ quantity: 10 });
  const metadata = { keywardQuantity: "10" };
  expect(api.sessions).toMatchObject([
    { line_items: [{ quantity: "10" }], metadata, subscription_data: { metadata } },
  ]);

  const priced = { amount: 100, currency: "usd" };
  await store.variant({ name: "Unlimited", activationLimit: null, ...priced });
  await store.variant({ name: "Campus", activationLimit: 400_000, ...priced });
  for (const [variant, quantity] of [
    ["Monthly", 0],
    ["Monthly", 1.5],
    ["Monthly", 1001],
    ["Unlimited", 2],
    ["Campus", 3],
  ]) {
    const { status, body } = await store.checkout({ variant, quantity });
    expect([status, body.error]).toEqual([400, expect.stringContaining("quantity")]);
  }
  expect(api.sessions).toHaveLength(1);
});

test("a request that is sent again after a failure keeps its idempotency key", async () => {
  const store = await open();
  api.failure = { status: 500 };
  expect((await store.checkout()).status).toBe(503);
  const [first, second] = api.requests.map(({ headers }) => headers["idempotency-key"]);
  expect(first).toEqual(expect.any(String));
  expect(second).toBe(first);
});

describe("when Stripe refuses a checkout", () => {
  const problemsOf = async ({ creatorId }) =>
    (await db().collection(`creators/${creatorId}/stripeProblems`).get()).docs.map((doc) =>
      doc.get("message"),
    );

  test("its reason is kept for the creator until that variant sells", async () => {
    const store = await open();
    api.objection = () => ({ message: "The product tax code is missing." });
    const reply = await store.checkout();
    expect(outcome(reply)).toBe("502 stripe_error");
    expect(reply.body.error).not.toContain("tax code");

    api.objection = undefined;
    await store.checkout({ variant: "Lifetime" });
    expect(await problemsOf(store)).toEqual([
      "Stripe refused to open a checkout for Plugin Monthly: The product tax code is missing.",
    ]);
    await store.checkout();
    expect(await problemsOf(store)).toEqual([]);
  });

  test.each([
    [{ email: "ann@example.c" }, { code: "email_invalid", param: "customer_email" }],
    [{ quantity: 1000 }, { code: "amount_too_large" }],
    [{ discountCode: "EURO" }, { message: "The coupon's currency must match." }],
  ])("a buyer's own %j raises no alarm", async (input, error) => {
    const store = await open();
    await store.admin("createDiscountCode", { code: "EURO", amountOff: 500, currency: "eur" });
    api.objection = () => error;
    expect(outcome(await store.checkout(input))).toBe("502 stripe_error");
    expect(await problemsOf(store)).toEqual([]);
  });
});
