import { z } from "zod";
import { apiKeyNotFound } from "../../../core/auth/look-up";
import { loadSnapshots } from "../../../core/db/optimistic";
import { id } from "../../../core/request/fields";
import { operation } from "../../../core/request/operation";
import { requireKeyManager, revokeKeys } from "./keys";

export const revokeCreatorKey = operation({
  summary: "Revoke an API key no wider than the caller's own",
  access: "admin",
  input: { keyId: id },
  output: { deleted: z.boolean(), id: z.int() },
  run({ keyId }, { scope, caller }) {
    requireKeyManager(caller);
    return scope.change(async (change) => {
      const found = await loadSnapshots(scope.apiKeys.where("id", "==", keyId));
      const key = found[0]?.data();
      if (!key?.active) throw apiKeyNotFound();
      scope.requireProductAccess(key.productId);
      revokeKeys(change, found);
      return { deleted: true, id: key.id };
    });
  },
});
