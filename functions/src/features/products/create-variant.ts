import { randomId } from "../../core/crypto/secrets";
import { locks } from "../../core/db/locks";
import type { Variant } from "../../core/records/product";
import { productRef } from "../../core/request/fields";
import { operation } from "../../core/request/operation";
import { requireOwnVariantIds } from "./distinct-ids";
import { saveVariant, variantFields, variantView } from "./variant-fields";

export const createVariant = operation({
  summary: "Add a tier to a product",
  access: "write",
  idempotent: true,
  input: { productId: productRef, ...variantFields.partial().required({ name: true }).shape },
  output: { variant: variantView },
  async run({ productId, ...fields }, { scope }) {
    const { id } = await scope.loadProduct(productId);
    return scope.change(
      async (change) => {
        const product = await scope.loadProduct(id, change.tx);
        const variant: Variant = {
          id: randomId(),
          features: [],
          meters: [],
          activationLimit: 1,
          licenseType: "standard",
          interval: "lifetime",
          recurring: true,
          expiryEnds: "use",
          amount: null,
          currency: null,
          stripePriceId: null,
          externalIds: { eddPriceId: null, lemonSqueezyVariantId: null },
          ...fields,
          formerPriceIds: [],
          deleted: false,
          createdAt: change.now,
        };
        await requireOwnVariantIds(scope, product, variant);
        return saveVariant(change, scope, product, variant, "variant.created");
      },
      { lock: locks.product(id) },
    );
  },
});
