import { line, orNull, productRef } from "../../../core/request/fields";
import { operation } from "../../../core/request/operation";
import { issueKey, level, newKeyOutput } from "./keys";

export const createApiKey = operation({
  summary: "Create a `cgls_` API key for a creator. The key is shown only here",
  access: "operator",
  idempotent: true,
  input: {
    name: line(200),
    permissions: level.optional(),
    productId: orNull(productRef).optional(),
  },
  output: newKeyOutput,
  run: async ({ name, permissions, productId }, { scope }) =>
    issueKey(scope, "cgls", {
      name,
      permissions: permissions ?? "admin",
      managesKeys: permissions === "admin",
      productId: await scope.loadProductFilter(productId),
    }),
});
