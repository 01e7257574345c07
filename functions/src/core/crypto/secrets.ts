import * as crypto from "node:crypto";
import type { z } from "zod";
import { masterKey } from "../config";

/** Each purpose has its own subkey. Stored data depends on these names. */
type Purpose =
  | "check"
  | "license-key"
  | "key-fragment"
  | "person"
  | "bucket"
  | "seal"
  | "session"
  | "idempotency"
  | "import-id";

const IV_BYTES = 12;
const TAG_BYTES = 16;
const subkeys = new Map<string, Buffer>();

function subkey(purpose: Purpose): Buffer {
  const master = masterKey();
  const name = `${purpose}:${master}`;
  const key =
    subkeys.get(name) ?? Buffer.from(crypto.hkdfSync("sha256", master, "keyward", purpose, 32));
  subkeys.set(name, key);
  return key;
}

export function sha256(text: string): string {
  return crypto.createHash("sha256").update(text).digest("hex");
}

export function keyedHash(purpose: Purpose, text: string): string {
  return crypto.createHmac("sha256", subkey(purpose)).update(text).digest("hex");
}

export function sameSecret(a: string, b: string): boolean {
  return crypto.timingSafeEqual(Buffer.from(sha256(a)), Buffer.from(sha256(b)));
}

/** AES-256-GCM, as base64url of IV, tag and ciphertext. */
export function seal(text: string, key: Buffer = subkey("seal")): string {
  const iv = crypto.randomBytes(IV_BYTES);
  const cipher = crypto.createCipheriv("aes-256-gcm", key, iv);
  const body = Buffer.concat([cipher.update(text, "utf8"), cipher.final()]);
  return Buffer.concat([iv, cipher.getAuthTag(), body]).toString("base64url");
}

export function unseal(sealed: string, key: Buffer = subkey("seal")): string {
  const bytes = Buffer.from(sealed, "base64url");
  const iv = bytes.subarray(0, IV_BYTES);
  const decipher = crypto.createDecipheriv("aes-256-gcm", key, iv, { authTagLength: TAG_BYTES });
  decipher.setAuthTag(bytes.subarray(IV_BYTES, IV_BYTES + TAG_BYTES));
  const body = bytes.subarray(IV_BYTES + TAG_BYTES);
  return Buffer.concat([decipher.update(body), decipher.final()]).toString("utf8");
}

/** At most 15 digits, so that JSON and spreadsheets both keep it exact. */
export function randomId(): number {
  return crypto.randomInt(1, 2 ** 48);
}

export function randomText(alphabet: string, length: number): string {
  return Array.from({ length }, () => alphabet.charAt(crypto.randomInt(alphabet.length))).join("");
}

export function randomToken(): string {
  return crypto.randomBytes(32).toString("hex");
}

// Tokens that carry their own contents, so that handing one out costs no write.

export function sealToken(use: string, contents: object, expiresAt: number): string {
  return seal(JSON.stringify([use, expiresAt, contents]));
}

/** Undefined if the token is forged, has lapsed, or was made for another use. */
export function openToken<T>(use: string, schema: z.ZodType<T>, token: string): T | undefined {
  try {
    const [madeFor, expiresAt, contents] = JSON.parse(unseal(token)) as [string, number, unknown];
    return madeFor === use && Date.now() < expiresAt ? schema.parse(contents) : undefined;
  } catch {
    return undefined;
  }
}
