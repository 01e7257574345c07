// The small operations on releases. Drafting and publishing are large, so each has its own file.
import { isDeepStrictEqual } from "node:util";
import { z } from "zod";
import { locks } from "../../core/db/locks";
import { loadEach } from "../../core/db/reads";
import { flag, productRef } from "../../core/request/fields";
import { operation } from "../../core/request/operation";
import { pageInfo, pageInput, pageOutput } from "../../core/request/paging";
import { ApiError } from "../../shared/errors";
import { presentRelease, releaseFields, releaseRef, releaseView } from "./fields";
import { newestVersionFirst } from "./offer";
import { dropReleases, loadProductReleases, loadRelease, saveRelease } from "./store";

const DEFAULT_PER_PAGE = 100;

export const listReleases = operation({
  summary: "List a product's releases, highest version first",
  access: "read",
  readOnly: true,
  input: { productId: productRef, ...pageInput },
  output: { releases: z.array(releaseView), ...pageOutput },
  async run({ productId, page, perPage = DEFAULT_PER_PAGE }, { scope }) {
    const { product, entries } = await loadProductReleases(scope, productId);
    const onPage = newestVersionFirst(entries).slice((page - 1) * perPage, page * perPage);
    const releases = await loadEach(onPage.map(({ id }) => scope.releases.doc(String(id))));
    return {
      releases: releases
        .filter((release) => release !== undefined)
        .map((release) => presentRelease(product, release)),
      ...pageInfo(entries.length, page, perPage),
    };
  },
});

export const updateRelease = operation({
  summary: "Change a release's rollout, channel or notes, or withdraw it",
  access: "write",
  input: { ...releaseRef, ...releaseFields.shape, withdrawn: flag.optional() },
  output: { release: releaseView },
  async run({ productId, version, ...fields }, { scope }) {
    const { id } = await scope.loadProduct(productId);
    return scope.change(
      async (change) => {
        const productReleases = await loadProductReleases(scope, id, change.tx);
        const before = await loadRelease(scope, productReleases, version, change.tx);
        const release = { ...before, ...fields };
        if (!isDeepStrictEqual(release, before)) {
          saveRelease(change, scope, productReleases, release, "release.updated");
        }
        return { release: presentRelease(productReleases.product, release) };
      },
      { lock: locks.product(id) },
    );
  },
});

export const deleteRelease = operation({
  summary: "Delete a draft, with whatever was uploaded for it",
  access: "write",
  input: releaseRef,
  output: { release: releaseView },
  async run({ productId, version }, { scope }) {
    const { id } = await scope.loadProduct(productId);
    return scope.change(
      async (change) => {
        const productReleases = await loadProductReleases(scope, id, change.tx);
        const { product } = productReleases;
        const release = await loadRelease(scope, productReleases, version, change.tx);
        if (release.publishedAt !== null) {
          const message = "This `version` is published. To stop offering it, set `withdrawn`.";
          throw new ApiError("release_exists", message);
        }
        dropReleases(change, scope, productReleases, [release]);
        change.audit("release.deleted", {
          productId: product.id,
          details: { version: release.version },
        });
        return { release: presentRelease(product, release) };
      },
      { lock: locks.product(id) },
    );
  },
});
