import { z } from "zod";
import { loadEach } from "../../../core/db/reads";
import { id, integer } from "../../../core/request/fields";
import { customerOperation } from "../../../core/request/operation";
import { pageInfo, pageInput, pageOutput } from "../../../core/request/paging";
import { presentRelease, releaseView } from "../../releases/fields";
import { mayHave, newestVersionFirst, type ReleaseRequest } from "../../releases/offer";
import { loadProductReleases } from "../../releases/store";

const PER_PAGE = 20;

const offered = releaseView.pick({
  version: true,
  changelog: true,
  publishedAt: true,
  files: true,
});

export const portalReleases = customerOperation({
  summary: "List the stable releases that the customer's licence may have, highest version first",
  readOnly: true,
  input: { licenseId: id, page: pageInput.page, perPage: integer(1, PER_PAGE).default(PER_PAGE) },
  output: { releases: z.array(offered), ...pageOutput },
  async run({ licenseId, page, perPage }, { scope }) {
    const license = await scope.loadLicense({ licenseId });
    const asker: ReleaseRequest = { license, channel: "stable", now: Date.now() };
    const { product, entries } = await loadProductReleases(scope, license.productId);
    const allowed = newestVersionFirst(entries.filter((entry) => mayHave(asker, entry)));
    const shown = allowed.slice((page - 1) * perPage, page * perPage);
    const releases = await loadEach(shown.map(({ id }) => scope.releases.doc(String(id))));
    return {
      releases: releases
        .filter((release) => release !== undefined)
        .map((release) => offered.parse(presentRelease(product, release))),
      ...pageInfo(allowed.length, page, perPage),
    };
  },
});
