import { z } from "zod";
import { readEach } from "../../core/db/client";
import { productRef } from "../../core/request/fields";
import { operation } from "../../core/request/operation";
import { pageFacts, pageInput, pageOutput } from "../../core/request/paging";
import { newestVersionFirst } from "./offer";
import { presentRelease, releaseView } from "./release-fields";
import { readShelf } from "./store";

const DEFAULT_PER_PAGE = 100;

export const listReleases = operation({
  summary: "List a product's releases, highest version first",
  access: "read",
  readOnly: true,
  input: { productId: productRef, ...pageInput },
  output: { releases: z.array(releaseView), ...pageOutput },
  async run({ productId, page, perPage = DEFAULT_PER_PAGE }, { scope }) {
    const { product, entries } = await readShelf(scope, productId);
    const shown = newestVersionFirst(entries).slice((page - 1) * perPage, page * perPage);
    const releases = await readEach(shown.map(({ id }) => scope.releases.doc(String(id))));
    return {
      releases: releases
        .filter((release) => release !== undefined)
        .map((release) => presentRelease(product, release)),
      ...pageFacts(entries.length, page, perPage),
    };
  },
});
