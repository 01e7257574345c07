import { Scope } from "../../../core/auth/scope";
import { loadOne } from "../../../core/db/reads";
import { CUSTOMER } from "../../../core/records/audit";
import type { License } from "../../../core/records/license";
import type { Product } from "../../../core/records/product";
import type { Release } from "../../../core/records/release";
import { bestRelease, type ReleaseRequest } from "../../releases/offer";
import { loadReleaseEntries } from "../../releases/store";

const IN_GOOD_STANDING: ReleaseRequest["license"] = {
  id: 0,
  hold: null,
  isTrial: false,
  expiresAt: null,
  graceDays: 0,
  reversedPayments: [],
  expiryEnds: "use",
  expiredByHandAt: null,
  createdAt: 0,
};

/**
 * The best release that the licence may have. A caller who may have none is still told of the one
 * that every good licence gets, and is refused only at the download.
 */
export async function shownRelease(
  creatorId: string,
  product: Product,
  license: License | undefined,
  channel: ReleaseRequest["channel"],
): Promise<Release | undefined> {
  const scope = new Scope(creatorId, CUSTOMER, product.id);
  const entries = await loadReleaseEntries(scope, product);
  const wish = { channel, platform: null, now: Date.now() };
  const rolledOut = entries.filter(({ rolloutPercent }) => rolloutPercent === 100);
  const entry =
    (license && bestRelease({ ...wish, license }, entries)) ??
    bestRelease({ ...wish, license: IN_GOOD_STANDING }, rolledOut);
  return entry && loadOne(scope.releases.doc(String(entry.id)));
}
