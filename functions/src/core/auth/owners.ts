import type { Transaction } from "@google-cloud/firestore";
import { ApiError, invalid } from "../../shared/errors";
import { hashKey } from "../crypto/license-key";
import { loadAll, loadOne } from "../db/reads";
import { apiKeys, licenseIds, slugs } from "../records/collections";
import type { SlugOwner } from "../records/product";
import { slug } from "../request/fields";

// Finding out whose a product, licence or API key is.

export function productNotFound(): ApiError {
  return new ApiError("product_not_found", "No such product was found.");
}

export function licenseNotFound(): ApiError {
  return new ApiError("license_not_found", "No licence was found matching the provided key.");
}

export function apiKeyNotFound(): ApiError {
  return new ApiError("api_key_not_found", "No such API key was found.");
}

export async function loadSlugOwner(
  text: string,
  tx?: Transaction,
): Promise<SlugOwner | undefined> {
  return slug.safeParse(text).success ? loadOne(slugs().doc(text), tx) : undefined;
}

export interface ResourceRefs {
  productId?: number | string | null;
  licenseId?: number;
  licenseIds?: number[];
  licenseKey?: string;
  keyId?: number;
}

/** The creator of whatever the request names, or undefined if it names nothing. */
export async function loadCreatorId(named: ResourceRefs): Promise<string | undefined> {
  const { productId, licenseId = named.licenseIds?.[0], licenseKey, keyId } = named;
  if (licenseId !== undefined) {
    const home = await loadOne(licenseIds().doc(String(licenseId)));
    if (!home) throw licenseNotFound();
    return home.creatorId;
  }
  if (licenseKey !== undefined) {
    const holders = licenseIds().where("keyHash", "==", hashKey(licenseKey));
    const [home, another] = await loadAll(holders.limit(2));
    if (!home) throw licenseNotFound();
    if (another) throw invalid("Several creators have imported this key. Add `creatorId`.");
    return home.creatorId;
  }
  if (keyId !== undefined) {
    const [key] = await loadAll(apiKeys().where("id", "==", keyId).limit(1));
    if (!key) throw apiKeyNotFound();
    return key.creatorId;
  }
  if (productId === undefined || productId === null) return undefined;

  const home =
    typeof productId === "string"
      ? await loadSlugOwner(productId)
      : (await loadAll(slugs().where("productId", "==", productId).limit(1)))[0];
  if (!home) throw productNotFound();
  return home.creatorId;
}
