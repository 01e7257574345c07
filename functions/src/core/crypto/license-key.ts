import type { License } from "../records/license";
import { keyedHash, randomText, seal } from "./secrets";

/** No 0, 1, I, L or O, which people misread. */
const ALPHABET = "23456789ABCDEFGHJKMNPQRSTUVWXYZ";

export function generateKey(): string {
  return Array.from({ length: 4 }, () => randomText(ALPHABET, 4)).join("-");
}

/** Unicode counts the ー of a Japanese dash key, and some invisible fillers, as letters. */
const NOISE = /[^\p{L}\p{N}]|[\p{Lm}\p{Default_Ignorable_Code_Point}]/gu;

/** Only letters and digits count, so case, spaces, quotes and any kind of dash are forgiven. */
export function normalizeKey(key: string): string {
  return key.normalize("NFKC").toUpperCase().replace(NOISE, "");
}

/** A generated key as it was issued, from any spelling of it that is forgiven. */
export function formatGeneratedKey(key: string): string {
  return normalizeKey(key).replace(/.{4}(?=.)/g, "$&-");
}

export function hashKey(key: string): string {
  return keyedHash("license-key", normalizeKey(key));
}

/** All that is kept of a key, unless its product has `recoverableKeys`. */
export function storedKey(key: string): Pick<License, "keyHash" | "keyLast4" | "sealedKeyPrefix"> {
  const plain = normalizeKey(key);
  return {
    keyHash: hashKey(key),
    // An imported key can be so short that four characters would give most of it away.
    keyLast4: plain.length >= 8 ? plain.slice(-4).toWellFormed() : "",
    sealedKeyPrefix: seal(plain.slice(0, 8)),
  };
}
