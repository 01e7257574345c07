import { z } from "zod";
import { Scope } from "../../../core/auth/scope";
import { nonceOf, sessionDoc, setCookie, startSession } from "../../../core/auth/session";
import { deleteIfUnchanged, loadSnapshot } from "../../../core/db/optimistic";
import { loadOne } from "../../../core/db/reads";
import { CUSTOMER } from "../../../core/records/audit";
import { publicOperation } from "../../../core/request/operation";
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
    const spent = new ApiError(
      "invalid_token",
      "This link has been used, or is too old. Ask for a new one.",
    );
    const doc = sessionDoc(input.token);
    const link = await loadOne(doc);
    if (link?.kind !== "link" || link.expiresAt <= Date.now()) throw spent;

    const { creatorId, person, hashes } = link;
    const token = await new Scope(creatorId, CUSTOMER).change(async (change) => {
      const unspent = await loadSnapshot(doc);
      if (!unspent.exists) throw spent;
      deleteIfUnchanged(change.tx, unspent);
      change.audit("portal.signed_in");
      return startSession(change, { kind: "customer", creatorId, person, hashes }, SESSION_TIME);
    });
    setCookie({ headers, reply }, "customer", token);
    return { nonce: nonceOf(token) };
  },
});
