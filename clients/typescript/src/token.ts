import type { Meter } from "./usage.js";

/** An entry of `getSigningKeys`. */
export interface PublicKey {
  kid: string;
  x: string;
}

export interface Claims {
  aud: string;
  sub: string;
  seat: string;
  status: string;
  features: string[];
  /** ISO times. An older server sends neither, and no metadata. */
  updatesUntil?: string | null;
  expiresAt?: string | null;
  metadata?: Record<string, string>;
  /** Marks a licence file. */
  airGap?: boolean;
  nonce?: string;
  iat: number;
  exp: number;
  /** As they stood when the token was signed. For the present counts, call `meters()`. */
  meters?: Meter[];
}

export interface Expected {
  keys: PublicKey[];
  product: string;
  seat: string;
  /** For a fresh reply: the nonce that was sent. */
  nonce?: string;
  /** For a stored token: the time, in seconds, at which it must still hold. */
  now?: number;
}

function bytesOf(base64url: string): Uint8Array<ArrayBuffer> {
  const binary = atob(base64url.replaceAll("-", "+").replaceAll("_", "/"));
  return Uint8Array.from(binary, (character) => character.charCodeAt(0));
}

function jsonOf<T>(base64url: string): T {
  return JSON.parse(new TextDecoder().decode(bytesOf(base64url))) as T;
}

async function verified(token: string, keys: PublicKey[]): Promise<Claims | undefined> {
  const [header = "", payload = "", signature = "", ...extra] = token.split(".");
  const { alg, kid } = jsonOf<{ alg?: string; kid?: string }>(header);
  const pinned = keys.find((key) => key.kid === kid);
  if (alg !== "EdDSA" || !pinned || extra.length > 0) return undefined;
  const key = await crypto.subtle.importKey("raw", bytesOf(pinned.x), "Ed25519", false, ["verify"]);
  const signed = new TextEncoder().encode(`${header}.${payload}`);
  return (await crypto.subtle.verify("Ed25519", key, bytesOf(signature), signed))
    ? jsonOf(payload)
    : undefined;
}

/** The token's claims, if a pinned key signed it. */
export function signedClaims(token: string, keys: PublicKey[]): Promise<Claims | undefined> {
  return verified(token, keys).catch((error: Error) => {
    // A runtime without Ed25519 is the developer's problem, and must not look like a forgery.
    if (error.name === "NotSupportedError") throw error;
    return undefined;
  });
}

/** Whether a token repeats a request's nonce, whoever signed it. Never a reason to trust it. */
export function echoes(token: string, nonce: string): boolean {
  try {
    return jsonOf<Claims>(token.split(".")[1] ?? "").nonce === nonce;
  } catch {
    return false;
  }
}

/** The token's claims, if a pinned key signed it and it is all that was expected. */
export async function verifyToken(token: string, expected: Expected): Promise<Claims | undefined> {
  const claims = await signedClaims(token, expected.keys);
  if (claims?.aud !== expected.product || claims.seat !== expected.seat) return undefined;
  if (expected.nonce !== undefined && claims.nonce !== expected.nonce) return undefined;
  return expected.now === undefined || expected.now < claims.exp ? claims : undefined;
}
