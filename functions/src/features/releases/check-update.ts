import { z } from "zod";
import { loadOne } from "../../core/db/reads";
import type { Product } from "../../core/records/product";
import { type Release, type ReleaseEntry, releaseFile } from "../../core/records/release";
import { flag } from "../../core/request/fields";
import { publicOperation } from "../../core/request/operation";
import { licenseRequest, loadLicenseContext, seatDocId } from "../activations/license-context";
import { recordVersion } from "../activations/reported-version";
import { refusalError, verdict } from "../activations/verdict";
import { updateCutoff } from "../licenses/status";
import { downloadUrl } from "./download-token";
import { arch, channel, platform } from "./fields";
import { filesFor, filesOf } from "./files";
import { bestRelease, onceRenewed, type ReleaseRequest, renewalRelease } from "./offer";
import { loadReleaseEntries } from "./store";
import { compareVersions, installedVersion } from "./version";

const text = z.string().nullable();

/** A version that was set by hand has no release, and so no id. */
interface Version {
  version: string;
  id?: number;
}

interface Choice {
  best?: Version;
  onRenewal?: Version;
}

function choose(asker: ReleaseRequest, product: Product, entries: ReleaseEntry[]): Choice {
  if (entries.some((entry) => entry.publishedAt !== null)) {
    return { best: bestRelease(asker, entries), onRenewal: renewalRelease(asker, entries) };
  }
  // A version that was set by hand has no date, so it counts as published just now.
  const byHand = product.currentVersion ? { version: product.currentVersion } : undefined;
  const isCovered = updateCutoff(asker.license, asker.now) === Infinity;
  return isCovered ? { best: byHand } : { onRenewal: byHand };
}

export const checkUpdate = publicOperation({
  summary: "Offer the highest version that a licence may have, with a one-time download URL",
  limit: "updates",
  readOnly: true,
  startsEarly: true,
  input: {
    ...licenseRequest.shape,
    currentVersion: installedVersion,
    channel: channel.default("stable"),
    platform: platform.optional().describe("Left out, only a ZIP for every platform is offered"),
    arch: arch.optional(),
    previewRenewal: flag
      .default(false)
      .describe("Add `renewal`, and give an expired licence `renewFor` in place of its 403"),
  },
  output: {
    updateAvailable: z.boolean(),
    version: z.string(),
    renewFor: text.describe("The newest version that a renewal would add"),
    renewal: z.object({ required: z.boolean(), changelog: text }).optional(),
    downloadUrl: text,
    sha256: text,
    file: releaseFile.optional().describe("What `downloadUrl` gives, if `platform` was named"),
    changelog: text,
    name: z.string(),
    slug: z.string(),
    homepageUrl: text,
    requiresWp: text,
    testedWp: text,
    requiresPhp: text,
  },
  async run({ currentVersion, channel, platform = null, arch, previewRenewal, ...input }, context) {
    const claim = await loadLicenseContext(input);
    const { scope, product, license } = claim;
    // An update check need not carry a fingerprint. One that it does carry must match.
    const serverFingerprint =
      claim.installation.serverFingerprint ?? claim.seat?.serverFingerprint ?? null;
    const now = Date.now();
    const refusal = verdict({ ...claim, installation: { serverFingerprint } }, now);
    if (refusal !== "fingerprint_mismatch") await recordVersion(claim, currentVersion, context);
    const isExpired = refusal === "license_expired";
    if (refusal && !(isExpired && previewRenewal)) throw refusalError(refusal);

    const entries = await loadReleaseEntries(scope, product);
    const asker: ReleaseRequest = { license, channel, now, platform, arch };
    const { best, onRenewal } = isExpired
      ? { best: undefined, onRenewal: choose(onceRenewed(asker), product, entries).best }
      : choose(asker, product, entries);
    const read = async (chosen?: Version): Promise<Release | undefined> =>
      chosen?.id ? loadOne(scope.releases.doc(String(chosen.id))) : undefined;
    const release = await read(best);
    const isNewer = (other: string): boolean => compareVersions(other, currentVersion) > 0;
    const latest = best?.version ?? currentVersion;
    const updateAvailable = isNewer(latest);
    const renewFor = onRenewal && isNewer(onRenewal.version) ? onRenewal : undefined;
    const place = { slot: seatDocId(license.keyHash, claim.installation), serverFingerprint };
    const [file] = updateAvailable && release ? filesFor(filesOf(product, release), asker) : [];

    return {
      updateAvailable,
      version: latest,
      renewFor: renewFor?.version ?? null,
      renewal: previewRenewal
        ? { required: isExpired, changelog: (await read(renewFor))?.changelog ?? null }
        : undefined,
      downloadUrl:
        release && file
          ? downloadUrl(context.settings, product, license, { release, file, channel, seat: place })
          : null,
      sha256: file?.sha256 ?? null,
      ...(platform && file && { file }),
      changelog: release?.changelog ?? null,
      name: product.name,
      slug: product.slug,
      homepageUrl: product.homepageUrl,
      requiresWp: release?.requiresWp ?? product.requiresWp,
      testedWp: release?.testedWp ?? null,
      requiresPhp: release?.requiresPhp ?? product.requiresPhp,
    };
  },
});
