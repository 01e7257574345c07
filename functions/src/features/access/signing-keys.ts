import { createPrivateKey, generateKeyPairSync } from "node:crypto";
import { calculateJwkThumbprint, type JWTPayload, SignJWT } from "jose";
import { z } from "zod";
import { deploymentScope } from "../../core/auth/scope";
import { seal, unseal } from "../../core/crypto/secrets";
import { locks } from "../../core/db/locks";
import { loadOne } from "../../core/db/reads";
import { deploymentDoc, forgetDeployment } from "../../core/deployment";
import { type Actor, OPERATOR, SYSTEM } from "../../core/records/audit";
import type { Deployment, SigningKey } from "../../core/records/settings";
import { adminOperation, publicOperation } from "../../core/request/operation";
import { ApiError } from "../../shared/errors";

const MAX_KEYS = 50;

export const keySet = z.object({
  keys: z.array(
    z.object({
      kty: z.literal("OKP"),
      crv: z.literal("Ed25519"),
      alg: z.literal("EdDSA"),
      use: z.literal("sig"),
      kid: z.string(),
      x: z.string(),
    }),
  ),
});

export function presentKeys(keys: SigningKey[]): z.infer<typeof keySet> {
  return {
    keys: keys.map(({ kid, x }) => ({
      kty: "OKP",
      crv: "Ed25519",
      alg: "EdDSA",
      use: "sig",
      kid,
      x,
    })),
  };
}

async function newKey(createdAt: number): Promise<SigningKey> {
  const { x = "", d = "" } = generateKeyPairSync("ed25519").privateKey.export({ format: "jwk" });
  const kid = await calculateJwkThumbprint({ kty: "OKP", crv: "Ed25519", x });
  return { kid, x, sealedD: seal(d), createdAt };
}

/** Puts a new key in front if `isWanted`. Old keys stay, as shipped software has pinned them. */
export async function addKey(
  actor: Actor,
  isWanted: (keys: SigningKey[]) => boolean,
): Promise<SigningKey[]> {
  const keys = await deploymentScope(actor).change(
    async ({ tx, now, audit }) => {
      const before = (await loadOne(deploymentDoc(), tx))?.signingKeys ?? [];
      if (!isWanted(before)) return before;
      if (before.length >= MAX_KEYS) {
        throw new ApiError("limit_reached", `A deployment holds ${MAX_KEYS} signing keys.`);
      }
      const key = await newKey(now);
      tx.update(deploymentDoc(), { signingKeys: [key, ...before] });
      audit("signing_key.created", { details: { kid: key.kid } });
      return [key, ...before];
    },
    { lock: locks.signingKeys() },
  );
  forgetDeployment();
  return keys;
}

/** Newest first. The first key is made when one is first needed. */
export async function ensureSigningKeys(settings: Deployment | undefined): Promise<SigningKey[]> {
  const known = settings?.signingKeys ?? [];
  return known.length > 0 ? known : addKey(SYSTEM, (keys) => keys.length === 0);
}

/** Signs with the newest key that the caller has pinned, so that a rotation locks out no old copy. */
export async function signToken(
  settings: Deployment,
  claims: JWTPayload,
  pinned: string[] = [],
): Promise<string> {
  const keys = await ensureSigningKeys(settings);
  const key = keys.find(({ kid }) => pinned.includes(kid)) ?? keys[0];
  if (!key) throw new Error("The deployment has no signing key.");
  const jwk = { kty: "OKP", crv: "Ed25519", x: key.x, d: unseal(key.sealedD) };
  return new SignJWT(claims)
    .setProtectedHeader({ alg: "EdDSA", typ: "JWT", kid: key.kid })
    .sign(createPrivateKey({ key: jwk, format: "jwk" }));
}

export const getSigningKeys = publicOperation({
  summary: "Get the public keys that verify offline tokens, newest first, as a JWKS",
  limit: "signingKeys",
  readOnly: true,
  input: {},
  output: keySet.shape,
  async run() {
    // Not from the cache: another instance may already be signing with a newer key.
    return presentKeys(await ensureSigningKeys(await loadOne(deploymentDoc())));
  },
});

export const rotateSigningKey = adminOperation({
  summary: "Sign offline tokens with a new key. Tokens signed before still verify",
  access: "operator",
  input: {},
  output: keySet.shape,
  run: async () => presentKeys(await addKey(OPERATOR, () => true)),
});
