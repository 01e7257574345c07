import { connectStripe, SECRET_KEY, stripePurchase } from "./stripe";
import { account } from "./stripe-account";

/**
 * Someone who has bought a plan of this shop's, and whom the stand-in for Stripe knows. Options are
 * `stripePurchase`'s, with the `variant` to buy and an existing Stripe `customer` to buy as, and its events' `livemode`.
 */
export async function subscriber(
  shop,
  client,
  { variant, customer, livemode, ...options } = {} as never,
) {
  const { creatorId } = shop;
  const hook = await connectStripe(client, creatorId, { stripeSecretKey: SECRET_KEY });
  const deliver = (...events) => hook.deliver(...events.map((event) => ({ ...event, livemode })));
  const interval = options.mode === "payment" ? "lifetime" : "month";
  const plan = variant ?? (await shop.variant({ interval, amount: 4900, currency: "usd" }));
  const metadata = { productSlug: shop.product.slug, variant: String(plan.id) };
  const purchase = stripePurchase({ metadata, price: plan.stripePriceId ?? undefined, ...options });
  const payer = account.add(purchase, customer);
  await deliver(purchase.completed({ customer: payer.id }));
  if (options.mode !== "payment") await deliver(purchase.payment().paid());

  const mine = { creatorId, productId: shop.productId, search: purchase.email };
  const [{ id: licenseId }] = (await client.arrange("listLicenses", mine)).licenses;
  const [{ id: paymentId }] = (await client.arrange("listPayments", { licenseId })).payments;
  return {
    ...purchase,
    deliver,
    plan,
    customer: payer,
    licenseId,
    paymentId,
    charge: account.charges.get(purchase.payment().intentId).charge,
    subscription: account.subscriptions.get(purchase.subscriptionId),
    license: async () => (await client.ok("getLicense", { licenseId })).license,
  };
}
