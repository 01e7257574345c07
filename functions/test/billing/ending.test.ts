import { db } from "../../src/core/db/client";
import { useKeyward } from "../support/keyward";
import { asOperator, outcome } from "../support/outcomes";
import { useStripeApi } from "../support/stripe";
import { account } from "../support/stripe-account";
import { subscriber } from "../support/subscriber";

const keyward = useKeyward();
const stripe = useStripeApi();

let shop, buyer;
beforeEach(async () => {
  shop = await keyward.shop();
  buyer = await subscriber(shop, keyward);
});

const WAYS = {
  cancelLicense: () => ({ licenseId: buyer.licenseId }),
  privacyErase: () => ({ creatorId: shop.creatorId, email: buyer.email }),
};

/** Puts another licence on the buyer's subscription, as a checkout with two lines does. */
async function sharer(inShop, fields?) {
  const { id } = await inShop.license(fields);
  const licenses = db().collection(`creators/${shop.creatorId}/licenses`);
  const [{ ref }] = (await licenses.where("id", "==", id).get()).docs;
  await ref.update({ subscription: { id: buyer.subscriptionId, renews: true } });
  return id;
}

describe.each(Object.keys(WAYS))("%s", (operation) => {
  const end = (more?, options = asOperator) =>
    keyward.call(operation, { ...WAYS[operation](), cancelSubscription: true, ...more }, options);
  const state = async () => [buyer.subscription.status, (await buyer.license()).status];

  test("leaves Stripe alone unless it is asked", async () => {
    stripe.requests = [];
    await keyward.ok(operation, WAYS[operation]());
    expect([stripe.requests, await state()]).toEqual([[], ["active", "cancelled"]]);
  });

  test("ends the subscription, once, and says who did", async () => {
    expect((await end()).body.endedSubscriptions).toEqual([buyer.subscriptionId]);
    expect(await state()).toEqual(["canceled", "cancelled"]);
    expect((await buyer.license()).subscription.status).toBe("ended");
    const { events } = await keyward.ok("listAuditEvents", { licenseId: buyer.licenseId });
    expect(events.filter(({ action }) => action === "subscription.cancelled")).toMatchObject([
      { actor: { type: "operator" }, details: { subscriptionId: buyer.subscriptionId } },
    ]);
    expect(outcome(await end())).toBe("200");
  });

  test("changes nothing when Stripe refuses, and says why", async () => {
    const error = { message: "The key rk_live_12ab lacks rak_subscription_write" };
    account.trouble = { route: "DELETE", status: 403, error };
    expect((await end()).body.error).toMatch(
      /key \[hidden\] lacks rak_subscription_write\. (The licence was not cancelled|Nothing was erased)/,
    );
    expect(await state()).toEqual(["active", "active"]);
  });

  test("does not take another account's subscription for an ended one", async () => {
    account.subscriptions.delete(buyer.subscriptionId);
    expect(outcome(await end())).toBe("502 stripe_error");
    expect((await buyer.license()).status).toBe("active");
  });

  test("is finished by a retry when Stripe's answer is lost", async () => {
    account.trouble = { route: "DELETE", status: 504, isDone: true };
    expect((await end()).body.error).toMatch(/It may have ended\..*Send this again/);
    expect(await state()).toEqual(["canceled", "active"]);
    account.trouble = undefined;
    expect(outcome(await end())).toBe("200");
    expect(await state()).toEqual(["canceled", "cancelled"]);
  });

  test("names the other licences of a subscription before ending it", async () => {
    const other = await sharer(await keyward.shop({}, shop.creatorId));
    const { body } = await end();
    expect([body.code, body.error]).toEqual([
      "subscription_shared",
      expect.stringContaining(`licence ${other}`),
    ]);
    const auth = await shop.apiKey({ permissions: "admin", productId: shop.productId });
    expect(outcome(await end({ evenIfShared: true }, { auth }))).toBe("403 forbidden");
    expect(await state()).toEqual(["active", "active"]);
    expect(outcome(await end({ evenIfShared: true }))).toBe("200");
    expect(await state()).toEqual(["canceled", "cancelled"]);
  });

  test("needs a secret key", async () => {
    await keyward.ok("updateSettings", { creatorId: shop.creatorId, stripeSecretKey: null });
    expect(outcome(await end())).toBe("409 stripe_not_configured");
    expect(await state()).toEqual(["active", "active"]);
  });
});

test("a licence that is already cancelled can still have its subscription ended", async () => {
  await keyward.ok("cancelLicense", WAYS.cancelLicense());
  await keyward.ok("cancelLicense", { ...WAYS.cancelLicense(), cancelSubscription: true });
  expect(buyer.subscription.status).toBe("canceled");
});

test("an erasure that fails part of the way says which subscriptions have ended", async () => {
  await sharer(shop, { email: buyer.email });
  const second = await subscriber(await keyward.shop({}, shop.creatorId), keyward, {
    email: buyer.email,
  });
  const input = { ...WAYS.privacyErase(), cancelSubscription: true };
  const order = db().collection(`creators/${shop.creatorId}/licenses`);
  const ids = new Set((await order.get()).docs.map((doc) => doc.get("subscription.id")));
  const [first, last] = ids;

  account.trouble = { route: `DELETE /v1/subscriptions/${last}`, status: 403 };
  const { body } = await keyward.call("privacyErase", input, asOperator);
  expect(body.error).toContain(`Stripe has ended subscription ${first}. Nothing was erased.`);
  account.trouble = undefined;
  expect((await keyward.ok("privacyErase", input)).recordsAffected.licenses).toBe(3);
  expect([buyer.subscription.status, second.subscription.status]).toEqual(["canceled", "canceled"]);
});
