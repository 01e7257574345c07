export const RENDERS = { name: "renders", limit: 10, resets: "month" };

export const keyed = (key) => ({ headers: { "idempotency-key": key } });

/** A licence whose variant has these meters, and short ways to use and inspect them. */
export async function metered(keyward, meters: object[] = [RENDERS], productFields = {}) {
  const shop = await keyward.shop(productFields);
  const variant = await shop.variant({ meters });
  const { id: licenseId, key } = await shop.license({ variant: variant.id });
  const report = { licenseKey: key, productSlug: shop.product.slug, meter: "renders" };
  const meterList = async () => (await keyward.ok("getLicense", { licenseId })).license.meters;

  return {
    shop,
    variant,
    licenseId,
    key,
    report,
    meters: meterList,
    used: async () => (await meterList())[0].used,
    record: (more = {}, options?) => keyward.call("recordUsage", { ...report, ...more }, options),
    adjust: (used) => keyward.ok("adjustUsage", { licenseId, meter: "renders", used }),
    redefine: (...meters) =>
      keyward.ok("updateVariant", { productId: shop.productId, variant: variant.id, meters }),
    async rows(action) {
      const { events } = await keyward.ok("listAuditEvents", { licenseId });
      return events.filter((event) => event.action.startsWith(action));
    },
  };
}
