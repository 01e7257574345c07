import { isDeepStrictEqual } from "node:util";
import { z } from "zod";
import type { Scope } from "../../core/auth/scope";
import { locks } from "../../core/db/locks";
import { loadOne } from "../../core/db/reads";
import type { PackageContents, Release } from "../../core/records/release";
import { operation } from "../../core/request/operation";
import { timeouts } from "../../core/timeouts";
import { ApiError, codeOf } from "../../shared/errors";
import { presentRelease, releaseFields, releaseRef, releaseView } from "./fields";
import { inspectPackage, requireSize } from "./inspect/upload";
import { updaterWarnings, warningsFor } from "./inspect/warnings";
import type { PackageStore } from "./storage/backend";
import {
  newPackageName,
  packageNamesOf,
  packageStore,
  type Part,
  partsOf,
  removeStored,
  removeStrayCopies,
  withContents,
} from "./storage/package-store";
import { loadProductReleases, loadRelease, saveRelease } from "./store";

type Changes = Partial<Pick<Release, "rolloutPercent">>;

/** The parts with an upload to check. One that an earlier call checked has none, unless it was sent again. */
async function waitingParts(store: PackageStore, draft: Release): Promise<Part[]> {
  const waiting: Part[] = [];
  for (const part of partsOf(draft)) {
    const size = await store.size(part.uploadName);
    if (size === undefined && part.packageName) continue;
    await requireSize(store, part, size);
    waiting.push(part);
  }
  return waiting;
}

/** What tells a draft from the one that replaced it. The one-ZIP drafts of a version share their upload. */
function identityOf({ id, externalUrl, files, createdAt }: Release): unknown {
  return [id, externalUrl, files.map(({ name }) => name), files.length > 0 && createdAt];
}

/**
 * Records what was checked and, given `changes`, publishes. Whoever commits first publishes. Returns the
 * release as it then stands.
 */
async function commit(
  scope: Scope,
  draft: Release,
  checked: Map<string, PackageContents>,
  changes?: Changes,
): Promise<Release> {
  const { id } = await scope.loadProduct(draft.productId);
  return scope.change(
    async (change) => {
      const shelf = await loadProductReleases(scope, id, change.tx);
      const current = await loadRelease(scope, shelf, draft.version, change.tx);
      if (current.publishedAt !== null) return current;
      if (!isDeepStrictEqual(identityOf(current), identityOf(draft))) {
        const message = "This version was drafted again meanwhile. Upload its files, then publish.";
        throw new ApiError("invalid_package", message);
      }
      const publishedAt = changes ? change.now : null;
      const release = { ...withContents(current, checked), ...changes, publishedAt };
      saveRelease(change, scope, shelf, release, changes ? "release.published" : "release.updated");

      const kept = packageNamesOf(release);
      const replaced = packageNamesOf(current).filter((name) => !kept.includes(name));
      change.afterCommit(() => removeStored([...checked.keys(), ...replaced]));
      if (changes) change.afterCommit(() => removeStrayCopies(release));
      return release;
    },
    { lock: locks.product(id) },
  );
}

/** A commit that failed may yet have gone through. Reading under a lock waits for its outcome. */
async function storedRelease(
  scope: Scope,
  { productId, id }: Release,
): Promise<Release | undefined> {
  try {
    await scope.loadProduct(productId);
    return await scope.change(
      async ({ tx }) => {
        await loadProductReleases(scope, productId, tx);
        return loadOne(scope.releases.doc(String(id)), tx);
      },
      { lock: locks.product(productId) },
    );
  } catch (error) {
    if (codeOf(error) === "product_not_found") return undefined;
    throw error;
  }
}

function removeUnused(copies: string[], release: Release | undefined): Promise<void> {
  const used = release ? packageNamesOf(release) : [];
  return removeStored(copies.filter((name) => !used.includes(name)));
}

/** An upload URL may still be live, so what is hashed and served is a copy that it cannot reach. */
export async function publishDraft(
  scope: Scope,
  draft: Release,
  changes: Changes,
): Promise<Release> {
  const stopAt = Date.now() + timeouts.packageCheck;
  const store = await packageStore();
  const waiting = await waitingParts(store, draft);
  const copies: string[] = [];
  const checked = new Map<string, PackageContents>();
  try {
    for (const part of waiting) {
      const copy = newPackageName(draft, part);
      copies.push(copy);
      await store.copy(part.uploadName, copy);
      checked.set(part.uploadName, await inspectPackage(store, part, copy));
      if (Date.now() > stopAt) break;
    }
  } catch (error) {
    await removeStored(copies);
    throw error;
  }

  const left = waiting.length - checked.size;
  const release = await commit(scope, draft, checked, left === 0 ? changes : undefined).catch(
    async (error: unknown) => {
      await removeUnused(copies, await storedRelease(scope, draft));
      throw error;
    },
  );
  await removeUnused(copies, release);
  if (release.publishedAt !== null) return release;
  throw new ApiError(
    "publish_unfinished",
    `Not published yet: ${left} of ${draft.files.length} files are still to be checked. Call \`publishRelease\` again to go on.`,
    { "Retry-After": "1" },
  );
}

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
