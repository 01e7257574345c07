// Creates, lists and revokes API keys. There are two sets of operations: the operator's
// (`…ApiKey`), which reach every creator and make `cgls_` keys, and a creator's own
// (`…CreatorKey`), which make `lf_` keys.
import { randomBytes } from "node:crypto";
import type { Query, QueryDocumentSnapshot } from "@google-cloud/firestore";
import { z } from "zod";
import type { Staff } from "../../core/auth/caller";
import { apiKeyNotFound } from "../../core/auth/owners";
import { Scope } from "../../core/auth/scope";
import { randomId, randomText, sha256 } from "../../core/crypto/secrets";
import type { Change } from "../../core/db/change";
import { loadSnapshots, setIfUnchanged } from "../../core/db/optimistic";
import { loadAll } from "../../core/db/reads";
import { type ApiKey, LEVELS } from "../../core/records/access";
import { OPERATOR } from "../../core/records/audit";
import { apiKeys } from "../../core/records/collections";
import { creatorId, id, line, orNull, productRef, timestamp } from "../../core/request/fields";
import { adminOperation, operation } from "../../core/request/operation";
import { loadPage, pageInput, pageOutput } from "../../core/request/paging";
import { ApiError, invalid } from "../../shared/errors";
import { iso, isoOrNull } from "../../shared/time";

/** Makes a new key, by its prefix. */
const GENERATORS = {
  cgls: () => `cgls_${randomBytes(32).toString("hex")}`,
  lf: () => `lf_${randomText("abcdefghijklmnopqrstuvwxyz0123456789", 40)}`,
};

const permissionLevel = z.enum(LEVELS);

const apiKeyView = z.object({
  id: z.int(),
  name: z.string(),
  creatorId: z.string(),
  prefix: z.string(),
  permissions: permissionLevel,
  productId: z.int().nullable(),
  lastUsedAt: timestamp.nullable(),
  createdAt: timestamp,
});

const newKeyOutput = { apiKey: z.string(), ...apiKeyView.shape };

function presentApiKey(key: ApiKey): z.infer<typeof apiKeyView> {
  const { id, name, creatorId, prefix, permissions, productId } = key;
  const times = { lastUsedAt: isoOrNull(key.lastUsedAt), createdAt: iso(key.createdAt) };
  return { id, name, creatorId, prefix, permissions, productId, ...times };
}

/**
 * Throws unless the caller may manage API keys. A key that has `admin` only by default may not, as
 * the keys that it made would outlive it.
 */
function requireKeyManager(caller: Staff): void {
  if (caller.kind === "key" && !caller.key.managesKeys) {
    const message = "Only a key that was explicitly given admin permission may manage API keys.";
    throw new ApiError("forbidden", message);
  }
}

/** Makes an API key and stores its hash. The reply is the only place that shows the key. */
function issueApiKey(
  scope: Scope,
  prefix: keyof typeof GENERATORS,
  fields: Pick<ApiKey, "name" | "permissions" | "managesKeys" | "productId">,
): Promise<z.infer<z.ZodObject<typeof newKeyOutput>>> {
  return scope.change(async (change) => {
    const apiKey = GENERATORS[prefix]();
    const key: ApiKey = {
      ...fields,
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
    return { apiKey, ...presentApiKey(key) };
  });
}

/** Revokes and audits those of the keys that are still active, and returns how many that was. */
function revokeApiKeys(change: Change, keys: QueryDocumentSnapshot<ApiKey>[]): number {
  const active = keys.filter((snapshot) => snapshot.data().active);
  for (const snapshot of active) {
    const key = snapshot.data();
    setIfUnchanged(change.tx, snapshot, { ...key, active: false });
    change.audit("api_key.revoked", { productId: key.productId, details: { keyId: key.id } });
  }
  return active.length;
}

export const createApiKey = operation({
  summary: "Create a `cgls_` API key for a creator. The key is shown only here",
  access: "operator",
  idempotent: true,
  input: {
    name: line(200),
    permissions: permissionLevel.optional(),
    productId: orNull(productRef).optional(),
  },
  output: newKeyOutput,
  run: async ({ name, permissions, productId }, { scope }) =>
    issueApiKey(scope, "cgls", {
      name,
      permissions: permissions ?? "admin",
      managesKeys: permissions === "admin",
      productId: await scope.loadProductFilter(productId),
    }),
});

export const listApiKeys = adminOperation({
  summary: "List the API keys of one creator or of all, revoked ones too",
  access: "operator",
  readOnly: true,
  input: { creatorId: creatorId.optional(), ...pageInput },
  output: {
    keys: z.array(apiKeyView.extend({ hash: z.string(), active: z.boolean() })),
    count: z.int(),
    ...pageOutput,
  },
  async run({ creatorId, ...page }) {
    const query = creatorId ? apiKeys().where("creatorId", "==", creatorId) : apiKeys();
    const { rows, ...pageInfo } = await loadPage(query.orderBy("createdAt"), page);
    const keys = rows.map((key) => ({ ...presentApiKey(key), hash: key.hash, active: key.active }));
    return { keys, count: keys.length, ...pageInfo };
  },
});

const REVOKE_BATCH_SIZE = 200;

/** Revokes all of a creator's keys, a batch in each change, and returns how many. */
async function revokeAll(creatorId: string): Promise<number> {
  const scope = new Scope(creatorId, OPERATOR);
  const batch = scope.apiKeys.where("active", "==", true).limit(REVOKE_BATCH_SIZE);
  let total = 0;
  for (;;) {
    const count = await scope.change(async (change) =>
      revokeApiKeys(change, await loadSnapshots(batch)),
    );
    total += count;
    if (count < REVOKE_BATCH_SIZE) return total;
  }
}

/**
 * Revokes the key that a query finds, in its own creator's audit log. Returns 0 if it was revoked
 * already.
 */
async function revokeOne(query: Query<ApiKey>): Promise<number> {
  const [key] = await loadAll(query);
  if (!key) throw apiKeyNotFound();
  return new Scope(key.creatorId, OPERATOR).change(async (change) =>
    revokeApiKeys(change, await loadSnapshots(query)),
  );
}

export const revokeApiKey = adminOperation({
  summary: "Revoke one API key, or with `creatorId` alone all of a creator's",
  access: "operator",
  input: {
    apiKeyToRevoke: line(200).optional(),
    keyId: id.optional(),
    creatorId: creatorId.optional(),
  },
  output: { revoked: z.int() },
  async run({ apiKeyToRevoke, keyId, creatorId }) {
    if (apiKeyToRevoke === undefined && keyId === undefined) {
      if (!creatorId) throw invalid("`apiKeyToRevoke`, `keyId` or `creatorId` is required.");
      return { revoked: await revokeAll(creatorId) };
    }
    let query: Query<ApiKey> = apiKeys();
    if (apiKeyToRevoke) query = query.where("hash", "==", sha256(apiKeyToRevoke));
    if (keyId) query = query.where("id", "==", keyId);
    if (creatorId) query = query.where("creatorId", "==", creatorId);
    return { revoked: await revokeOne(query.limit(1)) };
  },
});

export const createCreatorKey = operation({
  summary: "Create an `lf_` API key no wider than the caller's own. The key is shown only here",
  access: "admin",
  idempotent: true,
  input: {
    name: line(200),
    permissions: permissionLevel,
    productId: orNull(productRef).default(null),
  },
  output: newKeyOutput,
  async run({ name, permissions, productId: ref }, { scope, caller }) {
    requireKeyManager(caller);
    const productId = ref === null ? null : (await scope.loadProduct(ref)).id;
    scope.requireProductAccess(productId);
    const managesKeys = permissions === "admin";
    return issueApiKey(scope, "lf", { name, permissions, managesKeys, productId });
  },
});

export const listCreatorKeys = operation({
  summary: "List a creator's active API keys",
  access: "read",
  readOnly: true,
  input: pageInput,
  output: { keys: z.array(apiKeyView), ...pageOutput },
  async run(page, { scope }) {
    const query = scope.visible(scope.apiKeys).where("active", "==", true).orderBy("createdAt");
    const { rows, ...pageInfo } = await loadPage(query, page);
    return { keys: rows.map(presentApiKey), ...pageInfo };
  },
});

export const revokeCreatorKey = operation({
  summary: "Revoke an API key no wider than the caller's own",
  access: "admin",
  input: { keyId: id },
  output: { deleted: z.boolean(), id: z.int() },
  run({ keyId }, { scope, caller }) {
    requireKeyManager(caller);
    return scope.change(async (change) => {
      const snapshots = await loadSnapshots(scope.apiKeys.where("id", "==", keyId));
      const key = snapshots[0]?.data();
      if (!key?.active) throw apiKeyNotFound();
      scope.requireProductAccess(key.productId);
      revokeApiKeys(change, snapshots);
      return { deleted: true, id: key.id };
    });
  },
});
