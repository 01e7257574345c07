import { ADMIN_SECRET } from "./client";
import { publish } from "./releases";
import { connectStripe, SECRET_KEY, stripePurchase } from "./stripe";
import { account } from "./stripe-account";

/**
 * A customer who uses everything: a trial, a discounted subscription that converts it, a second
 * purchase, seats, a refused one, notes, a download, a sign-in link, a rotation, and a refund and an
 * email that are stuck. All that is personal about them holds the word "quill".
 */
export async function busyCustomer(keyward, stripeApi, smtp) {
  const person = { email: "Ann.Quill@Example.com", name: "Ann Quillfeather" };
  const shop = await keyward.shop({ trialEnabled: true, trialDays: 14 });
  const { creatorId } = shop;
  const productSlug = shop.product.slug;
  await keyward.ok("updateSettings", { smtpUrl: smtp.url });
  await shop.variant({
    interval: "month",
    amount: 4900,
    currency: "usd",
    activationLimit: 5,
    meters: [{ name: "renders", limit: 500 }],
  });
  await keyward.ok("createDiscountCode", { creatorId, code: "HALF", percentOff: 50, maxUses: 5 });
  await publish(keyward, shop, "2.0.0");
  // No operation has this name, so the events stay queued.
  await keyward.ok("createWebhook", { creatorId, url: `${keyward.url}/noSuchReceiver` });
  const { deliver } = await connectStripe(keyward, creatorId, { stripeSecretKey: SECRET_KEY });

  const trial = await keyward.ok(
    "requestTrial",
    { productSlug, ...person },
    { headers: { "idempotency-key": creatorId } },
  );
  const basket = { productSlug, variant: "Pro", email: person.email, discountCode: "half" };
  await keyward.ok("createCheckout", { ...basket, licenseKey: trial.licenseKey }, {});
  const { metadata } = stripeApi.sessions.at(-1);
  const sale = stripePurchase({ ...person, metadata });
  const first = sale.payment();
  await deliver(sale.completed(), first.paid(), first.linked(), first.refunded(100));
  account.add(sale);
  account.trouble = { route: "POST /v1/refunds", status: 503 };
  await keyward.call(
    "refundPayment",
    { creatorId, paymentId: first.invoiceId },
    { auth: ADMIN_SECRET },
  );
  account.trouble = undefined;
  const byLink = { productSlug, variant: "Pro" };
  await deliver(stripePurchase({ ...person, mode: "payment", metadata: byLink }).completed());
  await keyward.ok("createCheckout", basket, {});

  await keyward.ok("requestPortalLink", { creatorId, email: person.email }, {});

  smtp.refusing = true;
  const { licenseKey } = await keyward.ok("rotateKey", { licenseId: trial.licenseId });
  const fromSite = { productSlug, licenseKey, siteUrl: "https://quill.example.org" };
  await keyward.ok("activateLicense", { ...fromSite, serverFingerprint: "quill-server" }, {});
  const once = { headers: { "idempotency-key": "render-1" } };
  await keyward.ok("recordUsage", { ...fromSite, meter: "renders" }, once);
  const laptop = { machineFingerprint: "quill-machine", hostname: "quill-laptop" };
  await keyward.ok("activateLicense", { productSlug, licenseKey, ...laptop }, {});
  await keyward.ok("updateLicense", {
    licenseId: trial.licenseId,
    activationLimit: 2,
    notes: "Ms Quillfeather rang.",
    metadata: { company: "Quill & Co" },
  });
  const third = await shop.activate(licenseKey, { siteUrl: "https://third.quill.example.org" });
  expect(third.status).toBe(403);
  const offer = await keyward.ok("checkUpdate", { ...fromSite, currentVersion: "1.0.0" }, {});
  const download = await keyward.send("GET", offer.downloadUrl.slice(keyward.url.length));
  expect(download.status).toBe(200);

  return { ...person, shop, sale, deliver, licenseKey, licenseId: trial.licenseId };
}
