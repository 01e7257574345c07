import { licenseNotFound } from "../../core/auth/look-up";
import { Scope } from "../../core/auth/scope";
import { hashKey } from "../../core/license-key";
import { CUSTOMER } from "../../core/records/audit-event";
import type { License } from "../../core/records/license";
import type { Product } from "../../core/records/product";
import type { Seat } from "../../core/records/seat";
import { readShared } from "../../core/shared-read";
import { type Claim, type PlaceInput, readClaimThrough } from "./claim";

// Software that was built for another system names no product, so the key must lead to it.

export interface CreatorKey {
  creatorId: string;
  licenseKey: string;
}

export type KeyHolder = Pick<Claim, "scope" | "product" | "license" | "sentKey">;

/** Whether a product may be reached this way. The key of any other reads as unknown. */
type IsOpen = (product: Product) => boolean;

async function holderOf(license: License | undefined, isOpen: IsOpen): Promise<KeyHolder> {
  if (!license) throw licenseNotFound();
  const scope = new Scope(license.creatorId, CUSTOMER, license.productId);
  const [product] = await readShared<[Product]>([scope.productDoc(license.productId)]);
  if (!product || !isOpen(product)) throw licenseNotFound();
  return { scope, product, license };
}

/** A licence, and then its product: two documents, in two round trips. */
export async function readByKey(input: CreatorKey, isOpen: IsOpen): Promise<KeyHolder> {
  const { licenses } = new Scope(input.creatorId, CUSTOMER);
  const [license] = await readShared<[License]>([licenses.doc(hashKey(input.licenseKey))]);
  return { ...(await holderOf(license, isOpen)), sentKey: input.licenseKey };
}

/** The same, with the place's seat read beside the licence. */
export function readClaimByKey(input: CreatorKey & PlaceInput, isOpen: IsOpen): Promise<Claim> {
  return readClaimThrough(
    async (alongside) => {
      const creator = new Scope(input.creatorId, CUSTOMER);
      const found = await readShared<[License, Seat]>(alongside(creator));
      return { ...(await holderOf(found[0], isOpen)), found };
    },
    `creators/${input.creatorId}`,
    input,
  );
}
