import { GUIDES, targetOf } from "../../../web/src/admin/integrate/snippets";

/** Would end a string, or run, in one language or another. */
export const AWKWARD = `Zoë's "Pro" \\' \\n $(exit) \${x} {y} \`z\` ?> */ 🎉\\`;

/** A product as the dashboard's form makes it, with a licence for its one variant. */
export async function openShop(keyward, product = {}, variant = {}) {
  const shop = await keyward.shop({ name: AWKWARD, requireActivation: true, ...product });
  await shop.variant({ features: [AWKWARD], ...variant });
  const { id, key } = await shop.license({ variant: "Pro" });
  return {
    ...shop,
    key,
    seats: async () => (await keyward.ok("listActivations", { licenseId: id })).activations,
    snippets: (guideId) => snippetsOf(keyward, shop, guideId),
  };
}

/** The code on one tab of a product's Integrate page. */
export async function snippetsOf(keyward, { productId }, guideId) {
  const target = targetOf(
    await keyward.ok("getProduct", { productId }),
    await keyward.ok("getSigningKeys"),
  );
  const guide = GUIDES.find(({ id }) => id === guideId);
  return guide.steps(target).flatMap(({ code }) => code ?? []);
}
