import { useKeyward } from "../test/support/keyward";
import { useSmtp } from "../test/support/mail";
import { unique } from "../test/support/shop";
import { useStripeApi } from "../test/support/stripe";
import { subscriber } from "../test/support/subscriber";
import { act, inspect, NARROW, press, see, signIn, useBrowser, WIDE } from "./browser";

const keyward = useKeyward();
const open = useBrowser(keyward);
const smtp = useSmtp();
useStripeApi();

/** A subscriber with a second licence, and an admin's dashboard open at `path`. */
async function helping(look, path) {
  await keyward.ok("updateSettings", { smtpUrl: smtp.url });
  const shop = await keyward.shop();
  const email = `${unique("ann")}@bücher.example.com`;
  const { licenseId } = await subscriber(shop, keyward, { email });
  const theme = await keyward.shop({ name: "Theme" }, shop.creatorId);
  const { key } = await theme.license({ email, notes: "Asked for a discount" });
  await theme.activate(key, { siteUrl: "https://ann.example.org" });
  const page = await open(`/admin/#/${path ?? `licenses/${licenseId}`}`, look);
  await signIn(page, await shop.apiKey({ permissions: "admin" }));
  return { shop, email, page };
}

describe.each([
  ["wide", WIDE],
  ["narrow", NARROW],
])("on a %s screen", (_, look) => {
  test("support opens a customer, merges them into another address and sends a link", async () => {
    const { shop, page } = await helping(look, undefined);
    const taken = await shop.license({ name: "Ann at work" });
    await page.getByRole("link", { name: "All their licences" }).click();
    await see(page.getByRole("table", { name: "Seats" }), "ann.example.org");
    await see(page.getByRole("table", { name: "Payments" }), "49.00");
    expect(page.url()).toMatch(/#\/customers\/\d+$/);
    await inspect(page, "customer");

    await act(page, "Change email", "Change email", { "New email": taken.email });
    await see(page, "already has 1 licence, in the name of Ann at work");
    await see(page, "Stripe keeps the old address");
    await inspect(page, "customer-merge");
    await page.getByLabel("Merge the two customers").check();
    await press(page.getByRole("dialog"), "Change email");
    await page.getByRole("table", { name: "Licences" }).getByRole("row").nth(2).waitFor();
    await see(page.locator(".page > .heading"), taken.email);
    expect(await page.getByRole("table", { name: "Licences" }).getByRole("link").count()).toBe(3);

    smtp.refusing = true;
    await act(page, "Send portal link", "Send link");
    await see(page, "Not sent yet");
    await inspect(page, "customer-link-waiting");
    smtp.refusing = false;
    await press(page, "Send link");
    await see(page, "A sign-in link was sent");
    expect(smtp.to(taken.email).at(-1).text).toContain("#token=");
  });

  test("an erasure first shows what it would take", async () => {
    const { shop, email, page } = await helping(look, "privacy");
    await page.getByLabel("Email to erase").fill("nobody@example.com");
    await press(page, "Erase…");
    await see(page, "Check its spelling");
    await press(page, "Close");

    await page.getByLabel("Email to erase").fill(email);
    await press(page, "Erase…");
    await see(page, /Theme licence .*: active, 1 seat, notes/);
    await see(page, "1 payment will stay");
    await inspect(page, "erasure-preview");
    const customer = await keyward.ok("getCustomer", { creatorId: shop.creatorId, email });
    expect(customer.totalLicenses).toBe(2);
    await page.getByLabel("Type the address to confirm").fill(email);
    await press(page, "Erase for good");
    await see(page, "Erased 2 licences and 1 seat.");
  });
});

test("a customer is found by their address", async () => {
  const { email, page } = await helping(WIDE, "customers");
  await page.getByLabel("Email", { exact: true }).fill("nobody@example.com");
  await press(page, "Open customer");
  await see(page, "No licence has this address.");
  await inspect(page, "customer-find");
  await page.getByLabel("Email", { exact: true }).fill(email.replace("bücher", "xn--bcher-kva"));
  await press(page, "Open customer");
  await see(page, "ann.example.org");
});
