import { iso } from "../../shared/time";
import { adminSecret } from "../config";
import { sameSecret, sha256 } from "../crypto/secrets";
import { type Admission, bestEffort } from "../db/best-effort";
import { loadOne } from "../db/reads";
import type { ApiKey } from "../records/access";
import { apiKeys } from "../records/collections";
import type { Audience, Credential } from "../request/context";
import type { Caller } from "./caller";
import { adminSecretHash, sessionDoc } from "./session";

const API_KEY_SHAPE = /^(cgls_[0-9a-f]{64}|lf_[a-z0-9]{40})$/;

/** Reads the key's record every time, so that a revocation holds from the next request. */
async function holderOf(keyHash: string): Promise<Caller | undefined> {
  const key = await loadOne(apiKeys().doc(keyHash));
  return key?.active ? { kind: "key", key } : undefined;
}

/** A sign-in lasts only as long as the key or the secret that started it. */
async function signedIn(audience: Audience, token: string): Promise<Caller | undefined> {
  const session = await loadOne(sessionDoc(token));
  if (!session || session.expiresAt <= Date.now()) return undefined;
  if (audience === "customer") {
    if (session.kind !== "customer") return undefined;
    const { creatorId, person, hashes } = session;
    return { kind: "customer", creatorId, person, hashes: hashes ?? [person] };
  }
  if (session.kind === "key") return holderOf(session.keyHash);
  const secret = adminSecret();
  const isOperator =
    session.kind === "operator" && secret && session.secretMark === adminSecretHash(secret);
  return isOperator ? { kind: "operator" } : undefined;
}

export async function authenticate({ kind, value }: Credential): Promise<Caller | undefined> {
  if (kind === "staff" || kind === "customer") return signedIn(kind, value);
  const secret = adminSecret();
  if (kind !== "apiKey" && secret && sameSecret(value, secret)) return { kind: "operator" };
  return kind !== "adminSecret" && API_KEY_SHAPE.test(value) ? holderOf(sha256(value)) : undefined;
}

/** Updates an API key's `lastUsedAt`, at most once a second. */
export async function recordLastUse(key: ApiKey, request: Admission): Promise<void> {
  const now = Date.now();
  if (key.lastUsedAt !== null && iso(key.lastUsedAt) === iso(now)) return;
  await bestEffort(request, "API key use", () =>
    apiKeys().doc(key.hash).update({ lastUsedAt: now }),
  );
}
