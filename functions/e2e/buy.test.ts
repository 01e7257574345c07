import { readFileSync } from "node:fs";
import { useKeyward } from "../test/support/keyward";
import { useSmtp } from "../test/support/mail";
import { publish } from "../test/support/releases";
import {
  connectStripe,
  SECRET_KEY,
  stripeId,
  stripePurchase,
  useStripeApi,
} from "../test/support/stripe";
import { act, inspect, NARROW, press, see, signIn, useBrowser, WIDE } from "./browser";

const keyward = useKeyward();
const stripe = useStripeApi();
const smtp = useSmtp();
const open = useBrowser(keyward);

const thanks = ({ creatorId }, { sessionId }) =>
  `/thanks/?creator=${creatorId}&session=${sessionId}`;
const shownKey = (page) => page.locator(".copyable code").textContent();

async function openShop(settings = { stripeSecretKey: SECRET_KEY } as object) {
  const description = "Fast photo galleries for <b>any</b> site.";
  const shop = await keyward.shop({ name: "Gallery", description, trialEnabled: true });
  const webhook = await connectStripe(keyward, shop.creatorId, settings);
  const [yearly, usd] = [{ interval: "year", expiryEnds: "updates" }, { currency: "usd" }];
  const stripePriceId = stripeId("price");
  const recurring = { interval: "month", interval_count: 1 };
  stripe.objects[`prices/${stripePriceId}`] = { unit_amount: 900, recurring, ...usd };
  await shop.variant({ name: "Monthly", interval: "month", stripePriceId });
  const features = ["Lightbox", "Client proofing"];
  const pro = { name: "Pro", activationLimit: 3, features, recurring: false, amount: 4900 };
  await shop.variant({ ...pro, ...yearly, ...usd });
  await shop.variant({ name: "Agency", activationLimit: null, amount: 19_900, ...yearly, ...usd });

  /** A purchase of Pro. With `session`, Stripe knows of it. */
  function order(session?, metadata = {}) {
    const named = { productSlug: shop.product.slug, variant: "Pro", ...metadata };
    const purchase = stripePurchase({ mode: "payment", metadata: named });
    const known = session && purchase.completed({ status: "complete", ...session }).data.object;
    stripe.objects[`checkout/sessions/${purchase.sessionId}`] = known;
    return purchase;
  }
  return { ...shop, ...webhook, order, path: `/buy/?product=${shop.product.slug}` };
}

test.each([
  ["wide", WIDE],
  ["narrow", NARROW],
])("on a %s screen, a buyer goes from the link to a key and a download", async (_, look) => {
  const shop = await openShop();
  const { zip } = await publish(keyward, shop, "2.0.0");
  const { creatorId } = shop;
  await keyward.ok("createDiscountCode", { creatorId, code: "SPRING", percentOff: 20 });

  const page = await open(shop.path, look);
  await see(page, "for <b>any</b> site");
  await see(page, "US$9.00 a month");
  await see(page, "Pay once, with a year of updates");
  await page.getByRole("radio", { name: "Pro" }).check();
  await page.getByLabel("Quantity").fill("2");
  await page.getByLabel("Discount code").fill("sprung");
  await press(page, "Continue to payment");
  await page.getByRole("alert").waitFor();
  await page.getByLabel("Discount code").fill("spring");
  await page.keyboard.press("Tab");
  await see(page, "20% off the first payment");
  await see(page, "Pro × 2: US$98.00 once");
  expect(await page.getByRole("alert").count()).toBe(0);
  await inspect(page, "buy");
  expect(stripe.requests.map(({ method }) => method)).toEqual(["GET"]);

  // This stands in for Stripe's page, and no event follows it.
  stripe.checkoutUrl = `${keyward.url}/icon.svg`;
  await press(page, "Continue to payment");
  await page.waitForURL(stripe.checkoutUrl);
  const [{ metadata, success_url, discounts }] = stripe.sessions;
  expect(discounts).toHaveLength(1);
  const { sessionId } = shop.order({}, metadata);
  const referers = [];
  page.on("request", (request) => referers.push(request.headers().referer));
  await page.goto(success_url.replace("{CHECKOUT_SESSION_ID}", sessionId));

  const key = await shownKey(page);
  expect((await shop.validate(key)).body).toMatchObject({ valid: true, activationLimit: 6 });
  await see(page, "Updates until");
  await inspect(page, "thanks");
  await page.reload();
  expect(await shownKey(page)).toBe(key);
  for (let time = 0; time < 2; time++) {
    const [file] = await Promise.all([
      page.waitForEvent("download"),
      press(page, "Download 2.0.0"),
    ]);
    expect(readFileSync(await file.path())).toEqual(zip);
  }
  expect([page.url(), ...referers].join()).not.toContain(sessionId);
});

test("the dashboard's link leads to a trial, and a link can choose a plan", async () => {
  const shop = await openShop();
  const admin = await open(`/admin/#/products/${shop.productId}`);
  await signIn(admin, await shop.apiKey());
  const link = await admin.getByRole("link", { name: "Open buy page" }).getAttribute("href");
  await inspect(admin, "buy-link");

  const page = await open(`${link}&variant=agency`, NARROW);
  await see(page, "Agency: US$199.00 a year");
  expect(await page.getByLabel("Quantity").count()).toBe(0);
  await act(page, "Start a trial", "Get my key", { Email: "ann@example.com" });
  expect((await shop.validate(await shownKey(page))).body.status).toBe("trial");
  await inspect(page, "buy-trial");

  await page.goto("/buy/?product=nothing");
  await see(page, "Nothing is on sale at this address");
});

test("with no secret key, the key appears when the event comes, even after a lost request", async () => {
  const shop = await openShop({});
  const order = shop.order();
  const page = await open(shop.path);
  await see(page, "not on sale yet");
  await page.route("**/api/claimPurchase", (route) => route.abort(), { times: 1 });
  await page.goto(thanks(shop, order));
  await see(page, "could not be reached");
  await see(page, "Confirming your payment");
  await shop.deliver(order.completed());
  expect((await shop.validate(await shownKey(page))).body.valid).toBe(true);
});

test("a buyer who is shown no key is told why", async () => {
  const shop = await openShop();
  const { id } = await shop.license({ expiresAt: "2020-01-01" });
  const page = await open("/thanks/", NARROW);
  await see(page, "names no purchase");
  for (const [name, order, text] of [
    ["renewal", shop.order({}, { keywardLicenseId: id }), "Keep using that key"],
    ["debit", shop.order({ payment_status: "unpaid" }), "your bank has not confirmed"],
    ["unfulfilled", shop.order({}, { variant: "Mistyped" }), "The seller can see your order"],
    ["late", shop.order({ created: 1 }), "for an hour after payment"],
  ]) {
    await page.goto(thanks(shop, order));
    await see(page, text);
    await inspect(page, `thanks-${name}`);
  }
});

test("a buyer is promised an email only once there is a mail server", async () => {
  const shop = await openShop();
  const page = await open(thanks(shop, shop.order({ payment_status: "unpaid" })), NARROW);
  await see(page, "ask the seller for your key");
  expect(await page.locator(".thanks").innerText()).not.toMatch(/email/i);

  await keyward.ok("updateSettings", { smtpUrl: smtp.url });
  await page.reload();
  await see(page, "Your key is emailed once it does");
  await keyward.ok("updateSettings", { smtpUrl: null });
});
