import { randomBytes } from "node:crypto";

export const unique = (prefix) => `${prefix}-${randomBytes(5).toString("hex")}`;

let emailsKeys = false;

/**
 * Makes `shop.license()` email its key, which doubles its cost, throughout this test file. Importing
 * mail.ts calls it, so that a test which looks for mail never finds none by accident.
 */
export function emailKeysByDefault() {
  emailsKeys = true;
}

/** A new creator with one product, and short ways to do the usual things to it. */
export async function openShop(client, productFields = {}, creatorId = unique("creator")) {
  const fields = { creatorId, name: "Plugin", slug: unique("plugin"), ...productFields };
  const { product } = await client.arrange("createProduct", fields);
  const productId = product.id;
  const asSoftware = (operation) => (licenseKey, seat?, options?) =>
    client.call(
      operation,
      { licenseKey, productSlug: product.slug, ...(seat ?? { siteUrl: "https://example.com" }) },
      options,
    );

  return {
    creatorId,
    product,
    productId,
    variant: async (more = {}) =>
      (await client.arrange("createVariant", { productId, name: "Pro", ...more })).variant,
    /** Resolves to the licence, with its `key`. */
    async license(more = {}) {
      const email = `${unique("buyer")}@example.com`;
      const input = {
        creatorId,
        productId,
        email,
        ...(!emailsKeys && { sendEmail: false }),
        ...more,
      };
      const { license, licenseKey } = await client.arrange("createLicense", input);
      return { ...license, key: licenseKey };
    },
    apiKey: async (more = {}) =>
      (await client.arrange("createApiKey", { creatorId, name: "Test", ...more })).apiKey,
    validate: asSoftware("validateLicense"),
    activate: asSoftware("activateLicense"),
    deactivate: asSoftware("deactivateLicense"),
  };
}
