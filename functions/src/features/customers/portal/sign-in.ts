// Starts and ends a customer's sign-in. sign-in-links.ts sends the link that starts one.
import { z } from "zod";
import { Scope } from "../../../core/auth/scope";
import {
  nonceOf,
  parseSessionTokens,
  sessionDoc,
  setCookie,
  startSession,
} from "../../../core/auth/session";
import { deleteIfUnchanged, loadSnapshot } from "../../../core/db/optimistic";
import { loadOne } from "../../../core/db/reads";
import { CUSTOMER } from "../../../core/records/audit";
import { customerOperation, publicOperation } from "../../../core/request/operation";
import { ApiError } from "../../../shared/errors";
import { HOUR } from "../../../shared/time";

const SESSION_TIME = 2 * HOUR;

export const portalSignIn = publicOperation({
  summary: "Spend an emailed link's token on a cookie, and a nonce to send as X-WP-Nonce",
  limit: "portal",
  cookie: "starts",
  input: { token: z.string().max(200) },
  output: { nonce: z.string() },
  async run(input, { headers, reply }) {
    const invalidLink = new ApiError(
      "invalid_token",
      "This link has been used, or is too old. Ask for a new one.",
    );
    const doc = sessionDoc(input.token);
    const link = await loadOne(doc);
    if (link?.kind !== "link" || link.expiresAt <= Date.now()) throw invalidLink;

    const { creatorId, person, hashes } = link;
    const token = await new Scope(creatorId, CUSTOMER).change(async (change) => {
      const unused = await loadSnapshot(doc);
      if (!unused.exists) throw invalidLink;
      deleteIfUnchanged(change.tx, unused);
      change.audit("portal.signed_in");
      return startSession(change, { kind: "customer", creatorId, person, hashes }, SESSION_TIME);
    });
    setCookie({ headers, reply }, "customer", token);
    return { nonce: nonceOf(token) };
  },
});

export const portalSignOut = customerOperation({
  summary: "End the customer's sign-in",
  input: {},
  output: {},
  async run(_, { scope, headers, reply }) {
    await scope.change(async ({ tx, audit }) => {
      tx.delete(sessionDoc(parseSessionTokens(headers).customer));
      audit("portal.signed_out");
    });
    setCookie({ headers, reply }, "customer", "");
    return {};
  },
});
