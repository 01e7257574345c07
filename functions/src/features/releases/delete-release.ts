import { locks } from "../../core/db/locks";
import { operation } from "../../core/request/operation";
import { ApiError } from "../../shared/errors";
import { presentRelease, releaseRef, releaseView } from "./release-fields";
import { dropReleases, loadProductReleases, loadRelease } from "./store";

export const deleteRelease = operation({
  summary: "Delete a draft, with whatever was uploaded for it",
  access: "write",
  input: releaseRef,
  output: { release: releaseView },
  async run({ productId, version }, { scope }) {
    const { id } = await scope.loadProduct(productId);
    return scope.change(
      async (change) => {
        const shelf = await loadProductReleases(scope, id, change.tx);
        const { product } = shelf;
        const release = await loadRelease(scope, shelf, version, change.tx);
        if (release.publishedAt !== null) {
          const message = "This `version` is published. To stop offering it, set `withdrawn`.";
          throw new ApiError("release_exists", message);
        }
        dropReleases(change, scope, shelf, [release]);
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
