// The portal's small operations. Those that load Stripe, mail or signing code have other files.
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
import type { License } from "../../../core/records/license";
import type { Product } from "../../../core/records/product";
import { id } from "../../../core/request/fields";
import { customerOperation, publicOperation } from "../../../core/request/operation";
import { ApiError } from "../../../shared/errors";
import { HOUR } from "../../../shared/time";
import { activationList, removeSeat } from "../../activations/operations";
import { revealedKeyView, revealLicenseKey } from "../../licenses/operations";
import { loadPersonalData, ownDataView } from "../privacy/privacy-export";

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

export const portalFreeSeat = customerOperation({
  summary: "Free one of the customer's own seats",
  input: { licenseId: id, activationId: id },
  output: activationList.shape,
  run: (input, { scope }) => removeSeat(scope, input),
});

/** What to tell a customer whose key was not stored. */
function lostKeyAdvice(_: Product, { hold }: License): string {
  const remedy = hold === "cancelled" ? "" : ", or get a new key";
  return `We have no copy of this key. Look for it in the email that it came in${remedy}.`;
}

export const portalRevealKey = customerOperation({
  summary: "Show the key of the customer's own licence, where its product has `recoverableKeys`",
  input: { licenseId: id },
  output: revealedKeyView.shape,
  run: (ref, { scope }) => revealLicenseKey(scope, ref, lostKeyAdvice),
});

export const portalExport = customerOperation({
  summary: "Export everything that this creator stores about the signed-in customer",
  input: {},
  output: { export: ownDataView },
  run: async (_, { scope, hashes }) => ({
    export: ownDataView.parse(await loadPersonalData(scope, hashes)),
  }),
});
