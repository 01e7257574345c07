import { join } from "node:path";
import axe from "axe-core";
import { pngOf } from "../test/support/images";
import { useKeyward } from "../test/support/keyward";
import { mailTo } from "../test/support/mail";
import { lastLink } from "../test/support/portal";
import { publish } from "../test/support/releases";
import { connectStripe, SECRET_KEY, stripePurchase, useStripeApi } from "../test/support/stripe";
import { inspect, NARROW, press, see, signIn, useBrowser, WIDE } from "./browser";

const keyward = useKeyward();
useStripeApi();
const open = useBrowser(keyward);

const BRAND = { brandName: "Acme <b>Tools</b>", supportEmail: "help@acme.test" };

async function openSettings(shop, tab, look) {
  const page = await open(`/admin/#/settings/${tab}`, look);
  await signIn(page, await shop.apiKey({ permissions: "admin" }));
  return page;
}

const widthOf = (image) => image.evaluate((img) => img.decode().then(() => img.naturalWidth));

async function expectBrand(page, name) {
  await see(page, BRAND.brandName);
  await page.getByRole("link", { name: BRAND.supportEmail }).waitFor();
  expect(await widthOf(page.locator(".brand-mark img"))).toBe(96);
  await inspect(page, `branded-${name}`);
}

// Each colour is the worst for its scheme: yellow on white, and navy on black.
describe.each([
  ["wide", WIDE, "#ffd400", "rgb(255, 212, 0)"],
  ["narrow", NARROW, "#0a1045", "rgb(10, 16, 69)"],
])("on a %s screen", (_, look, accentColor, rgb) => {
  test("a seller sets a brand, sees it first, and takes the logo off again", async () => {
    const shop = await keyward.shop();
    const page = await openSettings(shop, "branding", look);
    await page.getByLabel("Business name").fill(BRAND.brandName);
    await page.getByLabel("Support address").fill(BRAND.supportEmail);
    await page.getByLabel("Colour").fill(accentColor);
    const choose = (buffer) =>
      page.getByLabel("Logo").setInputFiles({ name: "logo.png", mimeType: "image/png", buffer });
    await choose(Buffer.from('<svg xmlns="http://www.w3.org/2000/svg"></svg>'));
    await see(page, "The logo must be a PNG, JPEG or GIF image.");
    await choose(
      await page.screenshot({ type: "jpeg", clip: { x: 0, y: 0, width: 300, height: 100 } }),
    );
    await page.locator(".page-preview canvas").waitFor();
    await press(page, "Save branding");
    const inEmail = page.frameLocator("iframe").locator("img");
    expect([await widthOf(inEmail), await inEmail.getAttribute("width")]).toEqual([300, "144"]);
    await inspect(page, "settings-branding");

    await press(page, "Remove the logo");
    await press(page, "Save branding");
    await inEmail.waitFor({ state: "detached" });
    const { brand } = await keyward.ok("getBrand", { creatorId: shop.creatorId });
    expect(brand).toEqual({ ...BRAND, accentColor, logoUrl: null });
  });

  test("a product that was taken off sale still shows its seller", async () => {
    const { creatorId, productId, product } = await keyward.shop();
    const logo = pngOf(96, 96).toString("base64");
    await keyward.ok("updateSettings", { creatorId, ...BRAND, accentColor, logo });
    await keyward.ok("updateProduct", { productId, isActive: false });
    const page = await open(`/buy/?product=${product.slug}`, look);
    await see(page, "Not on sale");
    await expectBrand(page, "not-on-sale");
  });

  test("a customer meets the brand from the buy page to the portal", async () => {
    const shop = await keyward.shop({ name: "Gallery" });
    const { creatorId, product } = shop;
    const { deliver } = await connectStripe(keyward, creatorId, { stripeSecretKey: SECRET_KEY });
    const logo = pngOf(96, 96).toString("base64");
    await keyward.ok("updateSettings", { creatorId, ...BRAND, accentColor, logo });
    await shop.variant({ amount: 4900, currency: "usd", interval: "lifetime" });
    await publish(keyward, shop, "2.0.0");

    const page = await open(`/buy/?product=${product.slug}`, look);
    await expectBrand(page, "buy");
    const button = page.locator(".button.primary").first();
    expect(await button.evaluate((each) => getComputedStyle(each).backgroundColor)).toBe(rgb);

    const email = `${creatorId}@example.com`;
    const metadata = { productSlug: product.slug, variant: "Pro" };
    const sale = stripePurchase({ mode: "payment", email, metadata });
    await deliver(sale.completed());
    await page.goto(`/thanks/?creator=${creatorId}&session=${sale.sessionId}`);
    await see(page, "Keep this licence key");
    await expectBrand(page, "thanks");
    await page.getByRole("link", { name: "Sign in to your licences" }).click();
    await expectBrand(page, "sign-in");

    await page.goto("/portal/");
    await page.getByLabel("Email").fill(email);
    await press(page, "Email me a link");
    await see(page, "a sign-in link is on its way");
    await page.goto(await lastLink(keyward, email));
    await press(page, "Sign in");
    await see(page, "Sign out");
    await page.goto("/portal/");
    await expectBrand(page, "portal");

    await page.goto("about:blank");
    await page.setContent((await mailTo(keyward, email))[0].html);
    expect(await widthOf(page.locator("img"))).toBe(96);
    expect(await page.evaluate("document.documentElement.scrollWidth")).toBe(look.viewport.width);
    await page.evaluate(axe.source);
    const contrast = await page.evaluate("axe.run({ runOnly: ['color-contrast'] })");
    expect([contrast.violations, contrast.passes.length]).toEqual([[], 1]);
    const { SCREENSHOTS } = process.env;
    if (SCREENSHOTS)
      await page.screenshot({
        path: join(SCREENSHOTS, `${look.viewport.width}-branded-email.png`),
      });
  });
});

test("the template editor warns of a missing key, and keeps unsaved text", async () => {
  const shop = await keyward.shop();
  const page = await openSettings(shop, "templates", WIDE);
  const choose = (name) => page.getByLabel("Email", { exact: true }).selectOption(name);
  const text = page.getByLabel("Text", { exact: true });
  await text.fill("Thanks!");
  await see(page, "The text does not show {license_key}");
  await page.frameLocator("iframe").getByText("ABCD-EFGH-JKMN-PQRS").waitFor();
  await inspect(page, "template-warning");

  await choose("portal_link");
  await see(page, /^Tags:.*\{sign_in_url\}/);
  expect(await page.getByText(/^Tags:/).innerText()).not.toMatch(/license_key|expires_at/);
  await page.getByRole("link", { name: "Branding" }).click();
  await page.getByLabel("Business name").waitFor();
  await page.getByRole("link", { name: "Email templates" }).click();
  await choose("portal_link");
  await choose({ label: "Licence created (not saved)" });
  expect(await text.inputValue()).toBe("Thanks!");

  await press(page, "Save template");
  await page.getByRole("button", { name: "Discard changes" }).waitFor({ state: "detached" });
  await text.fill("Oops");
  await press(page, "Discard changes");
  expect(await text.inputValue()).toBe("Thanks!");
});
