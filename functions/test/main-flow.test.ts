import { useKeyward } from "./support/keyward";
import { emailKeysByDefault } from "./support/shop";

const keyward = useKeyward();
emailKeysByDefault();

test("a creator issues a licence, and a customer's site activates and validates it", async () => {
  const { apiKey: auth } = await keyward.ok("createApiKey", { creatorId: "acme", name: "Shop" });
  await keyward.ok("createProduct", { name: "Gallery", slug: "gallery" }, { auth });
  const order = { productId: "gallery", email: "ann@example.com" };
  const { licenseKey } = await keyward.ok("createLicense", order, { auth });

  const claim = { licenseKey, productSlug: "gallery", siteUrl: "https://example.com" };
  expect(await keyward.ok("activateLicense", claim, {})).toMatchObject({ activated: true });
  expect(await keyward.ok("validateLicense", claim, {})).toMatchObject({
    valid: true,
    alreadyActivated: true,
    activationCount: 1,
  });
  expect(await keyward.ok("getStats", {}, { auth })).toMatchObject({
    licenses: { total: 1, active: 1 },
    activations: { total: 1, active: 1 },
  });
  expect(JSON.stringify(await keyward.dump())).not.toContain(licenseKey);
});

test("a creator's id may start with a dot", async () => {
  const shop = await keyward.shop({}, ".studio");
  expect((await shop.validate((await shop.license()).key)).body.valid).toBe(true);
  expect((await keyward.ok("listCreators")).creators).toContainEqual({ creatorId: ".studio" });
});
