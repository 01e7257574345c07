import { isDeepStrictEqual } from "node:util";
import { locks } from "../../core/db/locks";
import { flag } from "../../core/request/fields";
import { operation } from "../../core/request/operation";
import { presentRelease, releaseFields, releaseRef, releaseView } from "./release-fields";
import { loadProductReleases, loadRelease, saveRelease } from "./store";

export const updateRelease = operation({
  summary: "Change a release's rollout, channel or notes, or withdraw it",
  access: "write",
  input: { ...releaseRef, ...releaseFields.shape, withdrawn: flag.optional() },
  output: { release: releaseView },
  async run({ productId, version, ...fields }, { scope }) {
    const { id } = await scope.loadProduct(productId);
    return scope.change(
      async (change) => {
        const shelf = await loadProductReleases(scope, id, change.tx);
        const before = await loadRelease(scope, shelf, version, change.tx);
        const release = { ...before, ...fields };
        if (!isDeepStrictEqual(release, before))
          saveRelease(change, scope, shelf, release, "release.updated");
        return { release: presentRelease(shelf.product, release) };
      },
      { lock: locks.product(id) },
    );
  },
});
