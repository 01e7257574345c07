import { Timestamp } from "@google-cloud/firestore";
import { z } from "zod";
import { Scope } from "../../core/auth/scope";
import { ttl } from "../../core/db/client";
import { loadEach, loadOne } from "../../core/db/reads";
import { CUSTOMER } from "../../core/records/audit";
import { productSlug } from "../../core/request/fields";
import { publicOperation } from "../../core/request/operation";
import { ApiError } from "../../shared/errors";
import { seatStateOf } from "../activations/license-context";
import { verdict } from "../activations/verdict";
import { auditSubject } from "../licenses/store";
import { type Grant, grantOf, TOKEN_TIME } from "./download-token";
import { filesOf } from "./files";
import { mayHave } from "./offer";
import { DOWNLOAD_TYPES, prepareFile, type Send } from "./storage/send-file";

const spentRecord = z.object({ deleteAt: ttl });

function invalidToken(): ApiError {
  const message = "This download link is used up, too old, or its licence no longer covers it.";
  return new ApiError("invalid_token", message);
}

/** Uses the token up, provided that its licence and release still stand. */
function spend(grant: Grant, slug: string | undefined): Promise<Send> {
  const scope = new Scope(grant.creatorId, CUSTOMER);
  const spent = scope.collection("spentTokens", spentRecord).doc(String(grant.id));
  const { keyHash, releaseId, channel, place } = grant;

  return scope.change(async ({ tx, now, audit }) => {
    // No locks: only one request can create `spent`, and a download must hold up no other change.
    const [used, license, release] = await loadEach([
      spent,
      scope.licenses.doc(keyHash),
      scope.releases.doc(String(releaseId)),
    ]);
    if (used || !license || !release) throw invalidToken();
    if (!mayHave({ license, channel, now }, release)) throw invalidToken();
    const product = await scope.loadProduct(license.productId);
    const stored = place ? await loadOne(scope.seats.doc(place.slot)) : undefined;
    const refusal =
      place &&
      verdict({ product, license, ...seatStateOf(license, stored, now), installation: place }, now);
    const file = filesOf(product, release)[grant.fileIndex];
    if (refusal || !file || (slug ?? product.slug) !== product.slug) throw invalidToken();

    // Before the commit, so that a store which fails does not cost the customer their token.
    const send = await prepareFile(product, release, file);
    tx.create(spent, { deleteAt: Timestamp.fromMillis(now + TOKEN_TIME) });
    audit("release.downloaded", {
      ...auditSubject(license),
      details: { version: release.version },
    });
    return send;
  });
}

export const downloadRelease = publicOperation({
  summary: "Get a release's file, or a redirect to it. The token works once",
  limit: "downloads",
  methods: ["GET", "POST"],
  sendsFile: DOWNLOAD_TYPES,
  input: { token: z.string().max(4000), productSlug: productSlug.optional() },
  output: {},
  async run({ token, productSlug }, { reply }) {
    const grant = grantOf(token);
    if (!grant) throw invalidToken();
    const send = await spend(grant, productSlug);
    send(reply);
    return {};
  },
});
