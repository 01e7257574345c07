// A `person` is a keyed hash of an email address. It finds a customer's data without storing the
// address beside it.
//
// A domain such as `bücher.example` is also written `xn--bcher-kva.example`, and browsers send
// that, so both spellings are one person. Only a label that converts back to itself has a second
// spelling. A character that IDNA would merely map, such as a full-width letter, may be delivered
// elsewhere, and so makes another person's address.
import { domainToASCII, domainToUnicode } from "node:url";
import { keyedHash } from "./secrets";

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

const lowerCased = (address: string): string => address.normalize("NFC").toLowerCase();

function respelled(address: string, spell: (label: string) => string): string {
  const text = lowerCased(address);
  const domainAt = text.lastIndexOf("@") + 1;
  return text.slice(0, domainAt) + text.slice(domainAt).split(".").map(spell).join(".");
}

/** An email address in lower case, with its domain as DNS has it. */
export function standardSpelling(address: string): string {
  return respelled(address, asciiLabel);
}

/** The ways to write an email address or a domain, in lower case. Most have one. */
export function spellingsOf(address: string): string[] {
  const spellings = [
    standardSpelling(address),
    respelled(address, unicodeLabel),
    lowerCased(address),
  ];
  return [...new Set(spellings)];
}

/** Hashes an email address, in any letter case or spelling, for a stored `person` field. */
export function personOf(email: string): string {
  return keyedHash("person", standardSpelling(email));
}

/** Hashes an address with its domain left as it is spelled, as older releases did for `person`. */
export function personHashAsSpelled(email: string): string {
  return keyedHash("person", email.normalize("NFC").toLowerCase());
}

/**
 * Every hash that a stored `person` may hold for this address. Use it in queries: older documents
 * hashed whichever spelling they were given, so `personOf` alone would miss some.
 */
export function personHashes(email: string): string[] {
  return spellingsOf(email).map(personHashAsSpelled);
}

/** Whether `person` is a hash of this email address. */
export function isPerson(email: string | null, person: string | null): boolean {
  return email !== null && person !== null && personHashes(email).includes(person);
}
