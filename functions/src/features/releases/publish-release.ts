import { z } from "zod";
import { operation } from "../../core/request/operation";
import { publishDraft } from "./publish-draft";
import { presentRelease, releaseFields, releaseRef, releaseView } from "./release-fields";
import { loadProductReleases, loadRelease } from "./store";
import { updaterWarnings } from "./updaters/warnings";
import { warningsFor } from "./warnings";

export const publishRelease = operation({
  summary:
    "Check a draft's files, hash them, and start offering it. After `publish_unfinished`, call it again",
  access: "write",
  input: { ...releaseRef, rolloutPercent: releaseFields.shape.rolloutPercent },
  output: {
    release: releaseView,
    warnings: z.array(z.string()).describe("Likely mistakes, each with its remedy"),
  },
  async run({ productId, version, ...changes }, { scope }) {
    const shelf = await loadProductReleases(scope, productId);
    let release = await loadRelease(scope, shelf, version);
    if (release.publishedAt === null) {
      release = await publishDraft(scope, release, changes).catch(async (error: unknown) => {
        // A publication that ran beside this one may have won, and cleared the uploads away.
        const now = await loadRelease(scope, shelf, version);
        if (now.publishedAt === null) throw error;
        return now;
      });
    }
    const { product } = shelf;
    const warnings = [
      ...warningsFor(product, release),
      ...(await updaterWarnings(scope, shelf, release)),
    ];
    return { release: presentRelease(product, release), warnings };
  },
});
