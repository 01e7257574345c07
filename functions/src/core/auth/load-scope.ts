// The two ways to get a request's `Scope`: from a staff caller, or from a product's slug.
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

/**
 * Loads the scope of a staff request. An API key gets its own creator's. The operator gets the one
 * that `creatorId` names, or else the owner of a product, licence or key in the input.
 */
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

/**
 * Caches each slug's owner. It is only a hint: the product is read, and its slug checked, every
 * time.
 */
const slugHints = new LRUCache<string, SlugOwner>({ max: 5000 });

/**
 * Loads a product for a public request, with a scope that is limited to it. The documents that
 * `alongside` names are read in the same round trip.
 */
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
