import type { DocumentReference } from "@google-cloud/firestore";
import { LRUCache } from "lru-cache";
import { ApiError, invalid } from "../../shared/errors";
import { readShared } from "../db/batched-reads";
import { CUSTOMER } from "../records/audit";
import type { Product, ProductHome } from "../records/product";
import { actorOf, type Staff } from "./caller";
import { creatorOf, homeOfSlug, type Named, productNotFound } from "./look-up";
import { Scope } from "./scope";

/** An API key has its own creator. The operator names one, or something that belongs to one. */
export async function scopeOf(
  caller: Staff,
  input: Named & { creatorId?: string },
  defaultCreator?: string,
): Promise<Scope> {
  if (caller.kind === "key") {
    const { creatorId, productId } = caller.key;
    if ((input.creatorId ?? creatorId) !== creatorId) {
      throw new ApiError("not_found", "No such creator was found.");
    }
    return new Scope(creatorId, actorOf(caller), productId);
  }
  const creatorId = input.creatorId ?? (await creatorOf(input)) ?? defaultCreator;
  if (creatorId === undefined) throw invalid("`creatorId` is required.");
  return new Scope(creatorId, actorOf(caller));
}

/** Where each slug was last seen. Only a hint: the product is read, and its slug checked, every time. */
const slugHints = new LRUCache<string, ProductHome>({ max: 5000 });

/** Opens a product for a customer, and reads the documents in `alongside` in the same round trip. */
export async function openProduct<T extends unknown[] = []>(
  slug: string,
  alongside?: (scope: Scope) => [...{ [K in keyof T]: DocumentReference<T[K]> }],
): Promise<{ scope: Scope; product: Product; found: { [K in keyof T]: T[K] | undefined } }> {
  const hint = slugHints.get(slug);
  const home = hint ?? (await homeOfSlug(slug));
  if (!home) throw productNotFound();

  const scope = new Scope(home.creatorId, CUSTOMER, home.productId);
  const others = (alongside?.(scope) ?? []) as DocumentReference<unknown>[];
  const refs = [scope.productDoc(home.productId), ...others] as const;
  const [product, ...found] = await readShared<[Product, ...unknown[]]>([...refs]);
  if (product?.slug === slug) {
    slugHints.set(slug, home);
    return { scope, product, found: found as { [K in keyof T]: T[K] | undefined } };
  }
  slugHints.delete(slug);
  if (!hint) throw productNotFound();
  return openProduct<T>(slug, alongside);
}
