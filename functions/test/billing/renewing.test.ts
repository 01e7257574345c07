import { db } from "../../src/core/db/client";
import { useKeyward } from "../support/keyward";
import { outcome } from "../support/outcomes";
import { asCustomer } from "../support/portal";
import { DAYS, nowSeconds, SECRET_KEY, stripeId, useStripeApi } from "../support/stripe";
import { openStore } from "./store";

const keyward = useKeyward();
const api = useStripeApi();
let store;
beforeAll(async () => {
  const tax = { automaticTax: true, collectTaxId: true };
  store = await openStore(keyward, { stripeSecretKey: SECRET_KEY, ...tax });
});

/** Someone who paid for a month `age` days ago, and whose subscription is now `state` in Stripe. */
async function subscriber(state, age = 10) {
  const order = store.order("monthly", { start: nowSeconds() - age * DAYS });
  await store.deliver(order.completed(), order.payment().paid(), order.updated());
  api.objects[`subscriptions/${order.subscriptionId}`] = order.updated(state).data.object;
  const [licenseKey] = await order.keys();
  return (variant) => store.checkout({ variant, licenseKey });
}

test.each([
  ["renews by itself", {}, 10, "409 nothing_to_renew"],
  ["last payment failed", { status: "past_due" }, 35, "409 nothing_to_renew"],
  ["is paused", { status: "paused" }, 10, "409 nothing_to_renew"],
  ["is set to end", { cancel_at_period_end: true }, 10, "200"],
])("no second subscription starts while one %s", async (why, state, age, ofOnePayment) => {
  const buy = await subscriber(state, age);
  const refusal = await buy("Agency");
  expect(outcome(refusal)).toBe("409 nothing_to_renew");
  expect(refusal.body.error).toContain(why);
  expect(refusal.body.error).toContain(`/portal/?creator=${store.creatorId}`);
  expect(api.sessions).toEqual([]);
  expect(outcome(await buy("Lifetime"))).toBe(ofOnePayment);
});

test("a subscription whose end was never announced bars nobody", async () => {
  const buy = await subscriber({ status: "canceled", ended_at: nowSeconds() - 5 * DAYS }, 35);
  api.failure = { status: 403 };
  expect(outcome(await buy("Monthly"))).toBe("409 nothing_to_renew");
  api.failure = undefined;
  expect(outcome(await buy("Monthly"))).toBe("200");
});

test("a renewal is for as many as were bought, unless the buyer names a quantity", async () => {
  const terms = { interval: "year", recurring: false, amount: 4900, currency: "usd" };
  await store.variant({ name: "Year", activationLimit: 2, ...terms });
  await store.checkout({ variant: "Year", quantity: 5 });
  const order = store.order("lifetime", { metadata: api.sessions[0].metadata });
  await store.deliver(order.completed());
  expect((await order.license()).activationLimit).toBe(10);

  const [licenseKey] = await order.keys();
  await store.checkout({ variant: "Year", licenseKey });
  await store.checkout({ variant: "Year", licenseKey, quantity: 1 });
  expect(api.sessions.map(({ line_items }) => line_items[0].quantity)).toEqual(["5", "5", "1"]);

  const signIn = await asCustomer(keyward, store.creatorId, order.email);
  const [{ renewals }] = (await keyward.ok("getPortal", {}, signIn)).licenses;
  expect(renewals.at(-1)).toMatchObject({ name: "Year", quantity: 5 });
});

describe("a licence's customer in Stripe", () => {
  async function holder(customer = {}) {
    const { id: licenseId, key, email } = await store.license({ expiresAt: "2020-01-01" });
    const id = stripeId("cus");
    const licenses = db().collection(`creators/${store.creatorId}/licenses`);
    const [stored] = (await licenses.where("id", "==", licenseId).get()).docs;
    await stored.ref.update({ stripeCustomerId: id });
    api.objects[`customers/${id}`] = customer && { id, email, ...customer };
    const signIn = await asCustomer(keyward, store.creatorId, email);
    const renew = () => keyward.ok("portalRenew", { licenseId, variant: "Monthly" }, signIn);
    return { id, key, email, renew };
  }

  function expectNewCustomer(email) {
    const { customer, customer_update, customer_email } = api.sessions.at(-1);
    expect([customer, customer_update, customer_email]).toEqual([undefined, undefined, email]);
  }

  test("pays again when its holder has signed in", async () => {
    const { id, renew } = await holder();
    await renew();
    const customer_update = { address: "auto", name: "auto" };
    expect(api.sessions).toMatchObject([{ customer: id, customer_update }]);
    expect(api.sessions[0]).not.toHaveProperty("customer_email");
  });

  test("is not offered, with its saved card, to whoever knows the key", async () => {
    const { key, email } = await holder();
    await store.checkout({ licenseKey: key, email });
    expectNewCustomer(email);
  });

  test.each([
    ["someone else", { email: "payer@example.com" }],
    ["deleted", { deleted: true }],
    ["of another account", null],
  ])("is left out if it is %s", async (_, customer) => {
    const { email, renew } = await holder(customer);
    await renew();
    expectNewCustomer(email);
  });

  test("is left out if Stripe will not bill it", async () => {
    const { email, renew } = await holder();
    api.objection = ({ customer }) => customer && { message: "You cannot combine currencies." };
    await renew();
    expectNewCustomer(email);
  });
});
