import { z } from "zod";
import { loadEach } from "../../core/db/reads";
import { productRef } from "../../core/request/fields";
import { operation } from "../../core/request/operation";
import { pageInfo, pageInput, pageOutput } from "../../core/request/paging";
import { newestVersionFirst } from "./offer";
import { presentRelease, releaseView } from "./release-fields";
import { loadProductReleases } from "./store";

const DEFAULT_PER_PAGE = 100;

export const listReleases = operation({
  summary: "List a product's releases, highest version first",
  access: "read",
  readOnly: true,
  input: { productId: productRef, ...pageInput },
  output: { releases: z.array(releaseView), ...pageOutput },
  async run({ productId, page, perPage = DEFAULT_PER_PAGE }, { scope }) {
    const { product, entries } = await loadProductReleases(scope, productId);
    const shown = newestVersionFirst(entries).slice((page - 1) * perPage, page * perPage);
    const releases = await loadEach(shown.map(({ id }) => scope.releases.doc(String(id))));
    return {
      releases: releases
        .filter((release) => release !== undefined)
        .map((release) => presentRelease(product, release)),
      ...pageInfo(entries.length, page, perPage),
    };
  },
});
