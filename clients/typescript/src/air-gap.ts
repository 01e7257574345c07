// The two texts that a customer carries to and from a machine with no network.
import { type Claims, type Expected, signedClaims } from "./token.js";

interface Request {
  product: string;
  fingerprint: string;
  hostname: string | null;
  keyIds: string[];
}

function base64urlOf(text: string): string {
  const binary = String.fromCharCode(...new TextEncoder().encode(text));
  return btoa(binary).replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "");
}

/** It ends in a checksum, so that a slip in copying cannot spend a seat on no machine. */
export async function requestCodeOf(request: Request): Promise<string> {
  const body = base64urlOf(JSON.stringify(request));
  const digest = await crypto.subtle.digest("SHA-256", new TextEncoder().encode(body));
  const checksum = new DataView(digest).getUint32(0).toString(16).padStart(8, "0");
  return `KWR1.${body}.${checksum}`;
}

/** Editors and mail programs wrap lines and add byte order marks. `\s` covers both. */
export function tokenIn(licenseFile: string): string {
  return licenseFile.replace(/\s/g, "");
}

/** The claims of a licence file that was made for this machine, or the code of why it was not. */
export async function fileClaims(token: string, expected: Expected): Promise<Claims | string> {
  const claims = await signedClaims(token, expected.keys);
  if (claims?.airGap !== true) return "file_invalid";
  if (claims.aud !== expected.product) return "file_other_product";
  return claims.seat === expected.seat ? claims : "file_other_machine";
}
