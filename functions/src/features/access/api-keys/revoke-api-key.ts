import type { Query } from "@google-cloud/firestore";
import { z } from "zod";
import { apiKeyNotFound } from "../../../core/auth/look-up";
import { Scope } from "../../../core/auth/scope";
import { sha256 } from "../../../core/crypto/secrets";
import { loadSnapshots } from "../../../core/db/optimistic";
import { loadAll } from "../../../core/db/reads";
import type { ApiKey } from "../../../core/records/access";
import { OPERATOR } from "../../../core/records/audit";
import { apiKeys } from "../../../core/records/collections";
import { creatorId, id, line } from "../../../core/request/fields";
import { adminOperation } from "../../../core/request/operation";
import { invalid } from "../../../shared/errors";
import { revokeKeys } from "./keys";

const BATCH = 200;

async function revokeAll(owner: string): Promise<number> {
  const scope = new Scope(owner, OPERATOR);
  const batch = scope.apiKeys.where("active", "==", true).limit(BATCH);
  let total = 0;
  for (;;) {
    const count = await scope.change(async (change) =>
      revokeKeys(change, await loadSnapshots(batch)),
    );
    total += count;
    if (count < BATCH) return total;
  }
}

async function revokeOne(query: Query<ApiKey>): Promise<number> {
  const [key] = await loadAll(query);
  if (!key) throw apiKeyNotFound();
  return new Scope(key.creatorId, OPERATOR).change(async (change) =>
    revokeKeys(change, await loadSnapshots(query)),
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
