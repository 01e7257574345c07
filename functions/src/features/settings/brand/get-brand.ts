import { loadProductBySlug } from "../../../core/auth/load-scope";
import { Scope } from "../../../core/auth/scope";
import { CUSTOMER } from "../../../core/records/audit";
import { creatorId, productSlug } from "../../../core/request/fields";
import { publicOperation } from "../../../core/request/operation";
import { invalid } from "../../../shared/errors";
import { brandView, presentBrand } from "./brand";

async function sellerNamed(named: { creatorId?: string; productSlug?: string }): Promise<Scope> {
  const { creatorId, productSlug } = named;
  if (creatorId && !productSlug) return new Scope(creatorId, CUSTOMER);
  if (productSlug && !creatorId) return (await loadProductBySlug(productSlug)).scope;
  throw invalid("Exactly one of `creatorId` and `productSlug` is required.");
}

export const getBrand = publicOperation({
  summary: "Get a creator's name, logo, colour and support address. An unknown creator has none",
  limit: "storefront",
  readOnly: true,
  startsEarly: true,
  input: { creatorId: creatorId.optional(), productSlug: productSlug.optional() },
  output: { brand: brandView },
  async run(named) {
    const scope = await sellerNamed(named);
    return { brand: presentBrand(scope.creatorId, await scope.loadSettings()) };
  },
});
