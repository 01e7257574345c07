// Hashing, encryption ("sealing") and randomness. Every key here is derived from MASTER_KEY.
import * as crypto from "node:crypto";
import type { z } from "zod";
import { masterKey } from "../config";

/** What a subkey is for. Each is derived from its name, so stored data depends on these. */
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

/** HMAC-SHA256 under the purpose's subkey, in hexadecimal. */
export function keyedHash(purpose: Purpose, text: string): string {
  return crypto.createHmac("sha256", subkey(purpose)).update(text).digest("hex");
}

/** Compares two secrets in constant time, whatever their lengths. */
export function sameSecret(a: string, b: string): boolean {
  return crypto.timingSafeEqual(Buffer.from(sha256(a)), Buffer.from(sha256(b)));
}

/** Encrypts with AES-256-GCM, and gives the IV, tag and ciphertext as base64url. */
export function seal(text: string, key: Buffer = subkey("seal")): string {
  const iv = crypto.randomBytes(IV_BYTES);
  const cipher = crypto.createCipheriv("aes-256-gcm", key, iv);
  const body = Buffer.concat([cipher.update(text, "utf8"), cipher.final()]);
  return Buffer.concat([iv, cipher.getAuthTag(), body]).toString("base64url");
}

/** Decrypts what `seal` made. Throws if it was altered, or sealed under another key. */
export function unseal(sealed: string, key: Buffer = subkey("seal")): string {
  const bytes = Buffer.from(sealed, "base64url");
  const iv = bytes.subarray(0, IV_BYTES);
  const decipher = crypto.createDecipheriv("aes-256-gcm", key, iv, { authTagLength: TAG_BYTES });
  decipher.setAuthTag(bytes.subarray(IV_BYTES, IV_BYTES + TAG_BYTES));
  const body = bytes.subarray(IV_BYTES + TAG_BYTES);
  return Buffer.concat([decipher.update(body), decipher.final()]).toString("utf8");
}

/**
 * A random id for a record. It has at most 15 digits, so that JSON and spreadsheets keep it exact.
 */
export function randomId(): number {
  return crypto.randomInt(1, 2 ** 48);
}

export function randomText(alphabet: string, length: number): string {
  return Array.from({ length }, () => alphabet.charAt(crypto.randomInt(alphabet.length))).join("");
}

export function randomToken(): string {
  return crypto.randomBytes(32).toString("hex");
}

/** Makes an expiring token that carries its own contents, so handing one out costs no write. */
export function sealToken(purpose: string, contents: object, expiresAt: number): string {
  return seal(JSON.stringify([purpose, expiresAt, contents]));
}

/** A token's contents. Undefined if it is forged, has expired, or was made for another purpose. */
export function openToken<T>(purpose: string, schema: z.ZodType<T>, token: string): T | undefined {
  try {
    const [madeFor, expiresAt, contents] = JSON.parse(unseal(token)) as [string, number, unknown];
    return madeFor === purpose && Date.now() < expiresAt ? schema.parse(contents) : undefined;
  } catch {
    return undefined;
  }
}
