import { randomBytes } from "node:crypto";
import type { License } from "../records/license";
import type { KeySafe, Product } from "../records/product";
import { randomId, seal, unseal } from "./secrets";

// A product with `recoverableKeys` has a safe: a random secret, sealed under MASTER_KEY, that seals
// its licences' keys in turn. Discarding the safe makes any number of them unreadable in one write.

const secretOf = (safe: KeySafe): Buffer => Buffer.from(unseal(safe.sealedSecret), "hex");

/** What every copy that a safe sealed starts with. */
export const labelOf = (safeId: number): string => `${safeId}.`;

/** The safe that a product has with this setting. Switching it on again makes a new one. */
export function safeFor(recoverableKeys: boolean, present: KeySafe | null): KeySafe | null {
  if (!recoverableKeys) return null;
  return present ?? { id: randomId(), sealedSecret: seal(randomBytes(32).toString("hex")) };
}

/** A licence's `sealedKey`. Null where the product keeps no keys. */
export function sealKey({ keySafe }: Product, key: string): string | null {
  return keySafe && labelOf(keySafe.id) + seal(key, secretOf(keySafe));
}

export function isKeyKept({ keySafe }: Product, { sealedKey }: License): boolean {
  return keySafe !== null && sealedKey !== null && sealedKey.startsWith(labelOf(keySafe.id));
}

export function keptKey(product: Product, license: License): string | undefined {
  const { keySafe } = product;
  if (!keySafe || !license.sealedKey || !isKeyKept(product, license)) return undefined;
  return unseal(license.sealedKey.slice(labelOf(keySafe.id).length), secretOf(keySafe));
}
