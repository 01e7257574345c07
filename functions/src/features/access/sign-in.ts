import { z } from "zod";
import type { Staff } from "../../core/auth/caller";
import { loadScope } from "../../core/auth/load-scope";
import { deploymentScope } from "../../core/auth/scope";
import {
  adminSecretHash,
  type NewSession,
  nonceOf,
  parseSessionTokens,
  sessionDoc,
  setCookie,
  startSession,
} from "../../core/auth/session";
import { adminSecret } from "../../core/config";
import type { Change } from "../../core/db/change";
import { LEVELS } from "../../core/records/access";
import { OPERATOR } from "../../core/records/audit";
import { adminOperation } from "../../core/request/operation";
import type { AuditAction } from "../../shared/audit-actions";
import { HOUR } from "../../shared/time";

/** Enough for a page to offer only what the caller may do. */
export const sessionView = z.object({
  nonce: z.string(),
  isOperator: z.boolean(),
  permissions: z.enum(LEVELS),
  managesKeys: z.boolean(),
  /** These three are the API key's, and null for the operator. */
  keyName: z.string().nullable(),
  creatorId: z.string().nullable(),
  productId: z.int().nullable(),
});

export function presentSession(caller: Staff, token: string): z.infer<typeof sessionView> {
  const key = caller.kind === "key" ? caller.key : undefined;
  return {
    nonce: nonceOf(token),
    isOperator: !key,
    permissions: key?.permissions ?? "admin",
    managesKeys: key?.managesKeys ?? true,
    keyName: key?.name ?? null,
    creatorId: key?.creatorId ?? null,
    productId: key?.productId ?? null,
  };
}

/** A change that is logged with the key's creator or, for the operator, with the deployment. */
export async function changeAs<T>(
  caller: Staff,
  action: AuditAction,
  body: (change: Change) => T,
): Promise<T> {
  const scope = caller.kind === "key" ? await loadScope(caller, {}) : undefined;
  const audited = async (change: Change): Promise<T> => {
    change.audit(action, { productId: scope?.productId });
    return body(change);
  };
  return (scope ?? deploymentScope(OPERATOR)).change(audited);
}

const SESSION_TIME = 12 * HOUR;

export const signIn = adminOperation({
  summary: "Trade the admin secret or an API key for a cookie, and a nonce to send as X-WP-Nonce",
  access: "read",
  cookie: "starts",
  input: {},
  output: sessionView.shape,
  async run(_, { caller, headers, reply }) {
    const facts: NewSession =
      caller.kind === "key"
        ? { kind: "key", keyHash: caller.key.hash }
        : { kind: "operator", secretMark: adminSecretHash(adminSecret() ?? "") };
    const token = await changeAs(caller, "session.started", (change) =>
      startSession(change, facts, SESSION_TIME),
    );
    setCookie({ headers, reply }, "staff", token);
    return presentSession(caller, token);
  },
});

export const getSession = adminOperation({
  summary: "Say who the cookie signs in, and give a reloaded page its nonce back",
  access: "read",
  cookie: "resumes",
  readOnly: true,
  input: {},
  output: sessionView.shape,
  run: async (_, { caller, headers }) => presentSession(caller, parseSessionTokens(headers).staff),
});

export const signOut = adminOperation({
  summary: "End the cookie's sign-in",
  access: "read",
  cookie: "needs",
  input: {},
  output: {},
  async run(_, { caller, headers, reply }) {
    await changeAs(caller, "session.ended", ({ tx }) =>
      tx.delete(sessionDoc(parseSessionTokens(headers).staff)),
    );
    setCookie({ headers, reply }, "staff", "");
    return {};
  },
});
