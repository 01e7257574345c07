import { randomBytes } from "node:crypto";
import type { QueryDocumentSnapshot } from "@google-cloud/firestore";
import { z } from "zod";
import type { Staff } from "../../../core/auth/caller";
import type { Scope } from "../../../core/auth/scope";
import { randomId, randomText, sha256 } from "../../../core/crypto/secrets";
import type { Change } from "../../../core/db/change";
import { setIfUnchanged } from "../../../core/db/optimistic";
import { type ApiKey, LEVELS } from "../../../core/records/access";
import { apiKeys } from "../../../core/records/collections";
import { timestamp } from "../../../core/request/fields";
import { ApiError } from "../../../shared/errors";
import { iso, isoOrNull } from "../../../shared/time";

const GENERATORS = {
  cgls: () => `cgls_${randomBytes(32).toString("hex")}`,
  lf: () => `lf_${randomText("abcdefghijklmnopqrstuvwxyz0123456789", 40)}`,
};

export const level = z.enum(LEVELS);

export const keyView = z.object({
  id: z.int(),
  name: z.string(),
  creatorId: z.string(),
  prefix: z.string(),
  permissions: level,
  productId: z.int().nullable(),
  lastUsedAt: timestamp.nullable(),
  createdAt: timestamp,
});

export const newKeyOutput = { apiKey: z.string(), ...keyView.shape };

export function presentKey(key: ApiKey): z.infer<typeof keyView> {
  const { id, name, creatorId, prefix, permissions, productId } = key;
  const times = { lastUsedAt: isoOrNull(key.lastUsedAt), createdAt: iso(key.createdAt) };
  return { id, name, creatorId, prefix, permissions, productId, ...times };
}

/** A key that came by `admin` as a default cannot mint more keys, which would outlive it. */
export function requireKeyManager(caller: Staff): void {
  if (caller.kind === "key" && !caller.key.managesKeys) {
    const message = "Only a key that was explicitly given admin permission may manage API keys.";
    throw new ApiError("forbidden", message);
  }
}

export function issueKey(
  scope: Scope,
  style: keyof typeof GENERATORS,
  terms: Pick<ApiKey, "name" | "permissions" | "managesKeys" | "productId">,
): Promise<z.infer<z.ZodObject<typeof newKeyOutput>>> {
  return scope.change(async (change) => {
    const apiKey = GENERATORS[style]();
    const key: ApiKey = {
      ...terms,
      id: randomId(),
      hash: sha256(apiKey),
      prefix: apiKey.slice(0, 8),
      creatorId: scope.creatorId,
      active: true,
      lastUsedAt: null,
      createdAt: change.now,
    };
    scope.register(change);
    change.tx.create(apiKeys().doc(key.hash), key);
    change.audit("api_key.created", {
      productId: key.productId,
      details: { keyId: key.id, permissions: key.permissions },
    });
    return { apiKey, ...presentKey(key) };
  });
}

/** Returns how many of the keys were still active. */
export function revokeKeys(change: Change, keys: QueryDocumentSnapshot<ApiKey>[]): number {
  const active = keys.filter((found) => found.data().active);
  for (const found of active) {
    const key = found.data();
    setIfUnchanged(change.tx, found, { ...key, active: false });
    change.audit("api_key.revoked", { productId: key.productId, details: { keyId: key.id } });
  }
  return active.length;
}
