import { domainToASCII, domainToUnicode } from "node:url";
import { keyedHash } from "./secrets";

// A domain such as `bücher.example` is also written `xn--bcher-kva.example`, and browsers send that.
// Only a label that converts back to itself has a second spelling. A look-alike that IDNA would
// merely map, such as a full-width letter, may be delivered elsewhere, and so is someone else's.

function asciiLabel(label: string): string {
  if (/^\p{ASCII}*$/u.test(label)) return label;
  const ascii = domainToASCII(label);
  return domainToUnicode(ascii) === label ? ascii : label;
}

function unicodeLabel(label: string): string {
  if (!label.startsWith("xn--")) return label;
  const unicode = domainToUnicode(label);
  return asciiLabel(unicode) === label ? unicode : label;
}

const plain = (address: string): string => address.normalize("NFC").toLowerCase();

function respelled(address: string, spell: (label: string) => string): string {
  const text = plain(address);
  const domainAt = text.lastIndexOf("@") + 1;
  return text.slice(0, domainAt) + text.slice(domainAt).split(".").map(spell).join(".");
}

/** An email address in lower case, with its domain as DNS has it. */
export function standardSpelling(address: string): string {
  return respelled(address, asciiLabel);
}

/** The ways to write an email address or a domain, in lower case. Most have one. */
export function spellingsOf(address: string): string[] {
  const spellings = [standardSpelling(address), respelled(address, unicodeLabel), plain(address)];
  return [...new Set(spellings)];
}

/** Stands for an email address, in any letter case or spelling, wherever data is stored by person. */
export function personOf(email: string): string {
  return keyedHash("person", standardSpelling(email));
}

/** As older documents have it: a domain's two spellings give two hashes. */
export function personHashAsSpelled(email: string): string {
  return keyedHash("person", email.normalize("NFC").toLowerCase());
}

/**
 * What to look for in a stored `person`. Older documents hashed whichever spelling they were given,
 * so comparing with `personOf` alone would miss some.
 */
export function personHashes(email: string): string[] {
  return spellingsOf(email).map(personHashAsSpelled);
}

export function isPerson(email: string | null, person: string | null): boolean {
  return email !== null && person !== null && personHashes(email).includes(person);
}
