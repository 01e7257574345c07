import { z } from "zod";
import { Scope } from "../../../core/auth/scope";
import { portalUrlOf } from "../../../core/deployment";
import { CUSTOMER } from "../../../core/records/audit";
import { type ReleaseFile, releaseFile } from "../../../core/records/release";
import type { Deployment } from "../../../core/records/settings";
import { creatorId } from "../../../core/request/fields";
import { publicOperation } from "../../../core/request/operation";
import { licenseView, presentLicense } from "../../licenses/present";
import { downloadUrl } from "../../releases/download-token";
import { defaultFile, filesOf } from "../../releases/files";
import { bestRelease, type ReleaseRequest } from "../../releases/offer";
import { loadProductReleases, loadRelease } from "../../releases/store";
import type { Claimed } from "../ledger/claims";
import { findSale, PENDING, SETTLED } from "./find-sale";

/** It names no person: whoever pays to renew a licence need not be its holder. */
const bought = licenseView
  .pick({
    id: true,
    productName: true,
    variantName: true,
    status: true,
    licenseKeyMasked: true,
    activationLimit: true,
    expiresAt: true,
    expiryEnds: true,
  })
  .extend({
    /** Null after a renewal, or once the key has been replaced. */
    licenseKey: z.string().nullable(),
    renews: z.boolean(),
    latestVersion: z.string().nullable(),
    /** Null where the buyer must choose among `files`. */
    downloadUrl: z.string().nullable(),
    files: z.array(releaseFile.extend({ downloadUrl: z.string() })),
  });

async function presentClaim(
  scope: Scope,
  settings: Deployment,
  { license, licenseKey }: Claimed,
): Promise<z.infer<typeof bought>> {
  const shelf = await loadProductReleases(scope, license.productId);
  const { product, entries } = shelf;
  const asker: ReleaseRequest = { license, channel: "stable", now: Date.now() };
  const best = bestRelease(asker, entries);
  const release = best && (await loadRelease(scope, shelf, best.version));
  const files = release ? filesOf(product, release) : [];
  const urlOf = (file?: ReleaseFile): string | null =>
    release && file
      ? downloadUrl(settings, product, license, { release, file, channel: "stable", seat: null })
      : null;
  return bought.parse({
    ...presentLicense(license, product, asker.now),
    licenseKey,
    renews: license.subscription?.renews ?? false,
    latestVersion: release?.version ?? null,
    downloadUrl: urlOf(defaultFile(files)),
    files: files.map((file) => ({ ...file, downloadUrl: urlOf(file) })),
  });
}

export const claimPurchase = publicOperation({
  summary: "Get the keys and downloads that a Stripe checkout bought, for an hour after payment",
  limit: "storefront",
  input: {
    creatorId,
    sessionId: z.string().regex(/^cs_\w{1,250}$/, "must be the id of a Stripe Checkout Session"),
  },
  output: {
    status: z.enum([...PENDING, ...SETTLED]),
    pending: z.boolean(),
    licenses: z.array(bought),
    portalUrl: z.string(),
    sendsEmail: z.boolean().describe("False while no mail server is set up"),
  },
  async run({ creatorId, sessionId }, { settings }) {
    const scope = new Scope(creatorId, CUSTOMER);
    const { status, claims = [] } = await findSale(scope, sessionId);
    return {
      status,
      pending: PENDING.some((each) => each === status),
      licenses: await Promise.all(claims.map((claim) => presentClaim(scope, settings, claim))),
      portalUrl: portalUrlOf(settings, creatorId),
      sendsEmail: settings.sealedSmtpUrl !== null,
    };
  },
});
