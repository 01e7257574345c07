// Signs staff in to the dashboard and out again. The cookie and the stored session are in core/auth/.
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

/** Who is signed in, in enough detail for a page to offer only what they may do. */
const sessionView = z.object({
  nonce: z.string(),
  isOperator: z.boolean(),
  permissions: z.enum(LEVELS),
  managesKeys: z.boolean(),
  /** These three are the API key's, and null for the operator. */
  keyName: z.string().nullable(),
  creatorId: z.string().nullable(),
  productId: z.int().nullable(),
});

function presentSession(caller: Staff, token: string): z.infer<typeof sessionView> {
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

/**
 * Commits a sign-in or sign-out. Its audit row goes to the API key's creator or, for the operator,
 * to the deployment.
 */
async function changeSession<T>(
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

const SESSION_LIFETIME = 12 * HOUR;

export const signIn = adminOperation({
  summary: "Trade the admin secret or an API key for a cookie, and a nonce to send as X-WP-Nonce",
  access: "read",
  cookie: "starts",
  input: {},
  output: sessionView.shape,
  async run(_, { caller, headers, reply }) {
    const session: NewSession =
      caller.kind === "key"
        ? { kind: "key", keyHash: caller.key.hash }
        : { kind: "operator", secretMark: adminSecretHash(adminSecret() ?? "") };
    const token = await changeSession(caller, "session.started", (change) =>
      startSession(change, session, SESSION_LIFETIME),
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
    await changeSession(caller, "session.ended", ({ tx }) =>
      tx.delete(sessionDoc(parseSessionTokens(headers).staff)),
    );
    setCookie({ headers, reply }, "staff", "");
    return {};
  },
});
