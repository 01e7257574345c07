import type { Scope } from "../../core/auth/scope";
import { dataKeyFor } from "../../core/crypto/data-key";
import { randomId } from "../../core/crypto/secrets";
import type { Change } from "../../core/db/change";
import { slugs } from "../../core/records/collections";
import type { Product } from "../../core/records/product";
import { operation } from "../../core/request/operation";
import { requireOwnProductIds } from "./distinct-ids";
import { presentProduct, productFields, productView, requireFreeSlug } from "./product-fields";

const DEFAULTS = {
  description: null,
  homepageUrl: null,
  currentVersion: null,
  requiresWp: null,
  requiresPhp: null,
  isActive: true,
  trialEnabled: false,
  trialDays: 14,
  requireActivation: false,
  requireFingerprint: false,
  freeDevSites: false,
  devSites: [],
  composerPackage: null,
  externalIds: { eddItemId: null, lemonSqueezyStoreId: null, lemonSqueezyProductId: null },
  recoverableKeys: false,
  airGapDays: null,
  offlineDays: 30,
  leaseSeconds: 900,
};

type NewProduct = Pick<Product, "name" | "slug"> & Partial<Product>;

export async function insertProduct(
  { tx, now, audit }: Change,
  scope: Scope,
  fields: NewProduct,
): Promise<Product> {
  await requireFreeSlug(fields.slug);
  const product: Product = {
    id: randomId(),
    ...DEFAULTS,
    ...fields,
    seatPerFolder: fields.seatPerFolder || null,
    keySafe: dataKeyFor(fields.recoverableKeys ?? false, null),
    variants: [],
    surelyLicensed: false,
    createdAt: now,
    updatedAt: now,
  };
  await requireOwnProductIds(tx, scope, product);
  tx.create(scope.productDoc(product.id), product);
  tx.create(slugs().doc(product.slug), { creatorId: scope.creatorId, productId: product.id });
  audit("product.created", { productId: product.id, details: { slug: product.slug } });
  return product;
}

export const createProduct = operation({
  summary: "Create a product",
  access: "write",
  idempotent: true,
  input: productFields.partial().required({ name: true, slug: true }).shape,
  output: { product: productView },
  run(fields, { scope }) {
    scope.requireProductAccess(null);
    return scope.change(async (change) => {
      const product = await insertProduct(change, scope, fields);
      scope.register(change);
      return { product: presentProduct(product) };
    });
  },
});
