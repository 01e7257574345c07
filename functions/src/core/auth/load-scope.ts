import type { DocumentReference } from "@google-cloud/firestore";
import { LRUCache } from "lru-cache";
import { ApiError, invalid } from "../../shared/errors";
import { loadBatched, type Snapshots } from "../db/batched-reads";
import type { Refs } from "../db/reads";
import { CUSTOMER } from "../records/audit";
import type { Product, SlugOwner } from "../records/product";
import { actorOf, type Staff } from "./caller";
import { loadCreatorId, loadSlugOwner, productNotFound, type ResourceRefs } from "./owners";
import { Scope } from "./scope";

/** An API key has its own creator. The operator names one, or something that belongs to one. */
export async function loadScope(
  caller: Staff,
  input: ResourceRefs & { creatorId?: string },
  defaultCreator?: string,
): Promise<Scope> {
  if (caller.kind === "key") {
    const { creatorId, productId } = caller.key;
    if ((input.creatorId ?? creatorId) !== creatorId) {
      throw new ApiError("not_found", "No such creator was found.");
    }
    return new Scope(creatorId, actorOf(caller), productId);
  }
  const creatorId = input.creatorId ?? (await loadCreatorId(input)) ?? defaultCreator;
  if (creatorId === undefined) throw invalid("`creatorId` is required.");
  return new Scope(creatorId, actorOf(caller));
}

/** Where each slug was last seen. Only a hint: the product is read, and its slug checked, every time. */
const slugHints = new LRUCache<string, SlugOwner>({ max: 5000 });

/** Loads a product for a customer, and the documents in `alongside` in the same round trip. */
export async function loadProductBySlug<T extends unknown[] = []>(
  slug: string,
  alongside?: (scope: Scope) => Refs<T>,
): Promise<{ scope: Scope; product: Product; snapshots: Snapshots<T> }> {
  const hint = slugHints.get(slug);
  const owner = hint ?? (await loadSlugOwner(slug));
  if (!owner) throw productNotFound();

  const scope = new Scope(owner.creatorId, CUSTOMER, owner.productId);
  const others = (alongside?.(scope) ?? []) as DocumentReference<unknown>[];
  const [stored, ...snapshots] = await loadBatched<[Product, ...unknown[]]>([
    scope.productDoc(owner.productId),
    ...others,
  ]);
  const product = stored.data();
  if (product?.slug === slug) {
    slugHints.set(slug, owner);
    return { scope, product, snapshots: snapshots as Snapshots<T> };
  }
  slugHints.delete(slug);
  if (!hint) throw productNotFound();
  return loadProductBySlug<T>(slug, alongside);
}
