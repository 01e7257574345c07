import { hashKey, normalizeKey } from "../../../core/crypto/license-key";
import { spellingsOf } from "../../../core/crypto/person";
import { keyedHash } from "../../../core/crypto/secrets";

// A licence stores every term that should find it, so a search is one indexed look-up.

/** Letters that Unicode does not split into a base letter and an accent. */
const PLAIN_LETTERS: Record<string, string> = {
  ß: "ss",
  æ: "ae",
  œ: "oe",
  ø: "o",
  ł: "l",
  đ: "d",
  ð: "d",
  þ: "th",
  ı: "i",
  ς: "σ",
  "’": "'",
};
const MAX_TERM_LENGTH = 254;
/** "Lee-O'Neil" is one word, or "Lee" and "O'Neil", or holds "Neil". */
const WORD_BREAKS = [/ /, /[^\p{L}\p{N}']+/u, /[^\p{L}\p{N}]+/u];

export function foldText(text: string): string {
  const folded = text
    .normalize("NFKD")
    .toLowerCase()
    .replace(/\p{M}/gu, "")
    .replace(/\P{ASCII}/gu, (letter) => PLAIN_LETTERS[letter] ?? letter)
    .replace(/\s+/g, " ")
    .trim();
  return [...folded].slice(0, MAX_TERM_LENGTH).join("");
}

function beginnings(text: string): string[] {
  let soFar = "";
  return [...text].map((letter) => (soFar += letter));
}

/** The start of a key is not kept in clear, so it is found by a keyed hash. */
function keyStartTerm(start: string): string {
  return `#${keyedHash("key-fragment", start).slice(0, 16)}`;
}

export interface NameAndEmail {
  email: string | null;
  name: string | null;
}

interface Searchable extends NameAndEmail {
  keyHash: string;
  keyPrefix: string;
  keyLast4: string;
}

export function customerTermsOf(holder: NameAndEmail): string[] {
  const email = foldText(holder.email ?? "");
  const name = foldText(holder.name ?? "");
  const domain = email.slice(email.indexOf("@") + 1);
  const words = WORD_BREAKS.flatMap((wordBreak) => name.split(wordBreak));
  const terms = [
    ...[email, name, ...words].flatMap(beginnings),
    ...(domain ? [domain, `@${domain}`] : []),
  ];
  return [...new Set(terms)];
}

export function searchTermsOf({ keyHash, keyPrefix, keyLast4, ...holder }: Searchable): string[] {
  const starts = [keyPrefix.slice(0, 4), keyPrefix].map(keyStartTerm);
  return [...new Set([...customerTermsOf(holder), keyHash, ...starts, `…${keyLast4}`])];
}

/** What someone's search could mean: a licence matches if it has any of these terms. */
export function queryTermsOf(search: string): string[] {
  // A masked key, pasted whole, asks for its last four characters.
  const key = normalizeKey(search.replace(/^(XXXX-){3}/i, ""));
  const fragments = key.length === 4 || key.length === 8 ? [keyStartTerm(key), `…${key}`] : [];
  return [...new Set(spellingsOf(search).map(foldText)), hashKey(search), ...fragments];
}
