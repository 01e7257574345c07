import { line, orNull, productRef } from "../../../core/request/fields";
import { operation } from "../../../core/request/operation";
import { issueKey, level, newKeyOutput, requireKeyManager } from "./keys";

export const createCreatorKey = operation({
  summary: "Create an `lf_` API key no wider than the caller's own. The key is shown only here",
  access: "admin",
  idempotent: true,
  input: { name: line(200), permissions: level, productId: orNull(productRef).default(null) },
  output: newKeyOutput,
  async run({ name, permissions, productId: ref }, { scope, caller }) {
    requireKeyManager(caller);
    const productId = ref === null ? null : (await scope.loadProduct(ref)).id;
    scope.requireProductAccess(productId);
    const managesKeys = permissions === "admin";
    return issueKey(scope, "lf", { name, permissions, managesKeys, productId });
  },
});
