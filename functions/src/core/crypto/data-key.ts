import { randomBytes } from "node:crypto";
import type { License } from "../records/license";
import type { DataKey, Product } from "../records/product";
import { randomId, seal, unseal } from "./secrets";

// A product with `recoverableKeys` has a safe: a random secret, sealed under MASTER_KEY, that seals
// its licences' keys in turn. Discarding the safe makes any number of them unreadable in one write.

const secretOf = (safe: DataKey): Buffer => Buffer.from(unseal(safe.sealedSecret), "hex");

/** What every copy that a safe sealed starts with. */
export const dataKeyLabel = (safeId: number): string => `${safeId}.`;

/** The safe that a product has with this setting. Switching it on again makes a new one. */
export function dataKeyFor(recoverableKeys: boolean, present: DataKey | null): DataKey | null {
  if (!recoverableKeys) return null;
  return present ?? { id: randomId(), sealedSecret: seal(randomBytes(32).toString("hex")) };
}

/** A licence's `sealedKey`. Null where the product keeps no keys. */
export function sealKey({ keySafe }: Product, key: string): string | null {
  return keySafe && dataKeyLabel(keySafe.id) + seal(key, secretOf(keySafe));
}

export function isKeyRecoverable({ keySafe }: Product, { sealedKey }: License): boolean {
  return keySafe !== null && sealedKey !== null && sealedKey.startsWith(dataKeyLabel(keySafe.id));
}

export function recoverKey(product: Product, license: License): string | undefined {
  const { keySafe } = product;
  if (!keySafe || !license.sealedKey || !isKeyRecoverable(product, license)) return undefined;
  return unseal(license.sealedKey.slice(dataKeyLabel(keySafe.id).length), secretOf(keySafe));
}
