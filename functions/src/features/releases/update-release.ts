import { isDeepStrictEqual } from "node:util";
import { flag } from "../../core/request/fields";
import { operation } from "../../core/request/operation";
import { presentRelease, releaseFields, releaseRef, releaseView } from "./release-fields";
import { changeShelf, requireRelease, saveRelease } from "./store";

export const updateRelease = operation({
  summary: "Change a release's rollout, channel or notes, or withdraw it",
  access: "write",
  input: { ...releaseRef, ...releaseFields.shape, withdrawn: flag.optional() },
  output: { release: releaseView },
  run: ({ productId, version, ...fields }, { scope }) =>
    changeShelf(scope, productId, async (change, shelf) => {
      const before = await requireRelease(scope, shelf, version, change.tx);
      const release = { ...before, ...fields };
      if (!isDeepStrictEqual(release, before))
        saveRelease(change, scope, shelf, release, "release.updated");
      return { release: presentRelease(shelf.product, release) };
    }),
});
