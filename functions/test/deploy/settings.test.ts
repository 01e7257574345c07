import { db } from "../../src/core/db/client";
import { useKeyward } from "../support/keyward";

const keyward = useKeyward({ FIRESTORE_DATABASE: "restored" });

test("FIRESTORE_DATABASE is the database that licences are issued and validated in", async () => {
  const shop = await keyward.shop();
  const { key } = await shop.license();
  const claim = { licenseKey: key, productSlug: shop.product.slug, siteUrl: "example.com" };
  expect((await keyward.call("validateLicense", claim)).body.valid).toBe(true);
  expect(db().databaseId).toBe("restored");
});

test("links use the site's real URL, unless PUBLIC_URL names another", async () => {
  const webhookUrl = async () =>
    JSON.stringify(await keyward.ok("getSettings", { creatorId: "acme" }));
  Object.assign(process.env, { PUBLIC_URL: "", HOSTING_URL: "https://shop-a5c16.web.app" });
  expect(await webhookUrl()).toContain("https://shop-a5c16.web.app/api/stripeWebhook");
  process.env.PUBLIC_URL = "https://keys.example.com";
  expect(await webhookUrl()).toContain("https://keys.example.com/api/stripeWebhook");
});
