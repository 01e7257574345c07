// Easy Digital Downloads' update check, for one product or a batch.
import { z } from "zod";
import { Scope } from "../../../core/auth/scope";
import { normalizeKey } from "../../../core/crypto/license-key";
import { loadOne } from "../../../core/db/reads";
import { CUSTOMER } from "../../../core/records/audit";
import type { License } from "../../../core/records/license";
import type { Product } from "../../../core/records/product";
import type { Release } from "../../../core/records/release";
import type { Deployment } from "../../../core/records/settings";
import { creatorId, line, timestamp } from "../../../core/request/fields";
import { publicOperation } from "../../../core/request/operation";
import { iso } from "../../../shared/time";
import { recordVersion, reportedVersion } from "../../activations/reported-version";
import { parseSite } from "../../activations/site";
import { channel } from "../../releases/fields";
import { bestRelease, type ReleaseRequest } from "../../releases/offer";
import { loadReleaseEntries } from "../../releases/store";
import { compareVersions } from "../../releases/version";
import {
  eddInput,
  isItem,
  itemLoader,
  requireEddProducts,
  tryLoadEddLicense,
  tryLoadItemById,
} from "./lookup";
import { packageUrl } from "./package-link";

/** Stands in for the licence of a caller who has none that works. */
const ANY_VALID_LICENSE: ReleaseRequest["license"] = {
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
 * Loads the best release that the licence may have. A caller who may have none is still shown the
 * one that every valid licence gets, and is refused only at the download.
 */
async function tryLoadOfferedRelease(
  creatorId: string,
  product: Product,
  license: License | undefined,
  channel: ReleaseRequest["channel"],
): Promise<Release | undefined> {
  const scope = new Scope(creatorId, CUSTOMER, product.id);
  const entries = await loadReleaseEntries(scope, product);
  const request = { channel, platform: null, now: Date.now() };
  const rolledOut = entries.filter(({ rolloutPercent }) => rolloutPercent === 100);
  const entry =
    (license && bestRelease({ ...request, license }, entries)) ??
    bestRelease({ ...request, license: ANY_VALID_LICENSE }, rolledOut);
  return entry && loadOne(scope.releases.doc(String(entry.id)));
}

const MAX_ITEMS = 50;
const text = z.string().nullable();

const itemInput = eddInput.omit({ creatorId: true }).extend({
  channel: channel.default("stable"),
  currentVersion: reportedVersion,
  phpVersion: line(200).optional(),
  wpVersion: line(200).optional(),
});

const offerView = z.object({
  name: z.string(),
  slug: z.string(),
  description: text,
  homepageUrl: text,
  version: text,
  stableVersion: text,
  changelog: text,
  updatedAt: timestamp,
  requiresWp: text,
  testedWp: text,
  requiresPhp: text,
  runsThere: z.boolean().describe("False if the caller's PHP or WordPress is too old for it"),
  packageUrl: text.describe("It lasts two days, and checks the licence at each download"),
});

const itemView = z.object({
  problem: z.enum(["no_item", "no_key", "wrong_key"]).nullable(),
  itemName: text,
  offer: offerView.nullable(),
});

type ItemInput = z.infer<typeof itemInput> & { creatorId: string };

/**
 * Whether a site's PHP or WordPress is new enough, or either version is unknown. Only the numbers
 * count, as PHP on Ubuntu calls itself `8.1.2-1ubuntu2`.
 */
function meetsVersion(has: string | undefined, needs: string | null): boolean {
  const [actual, least] = [has, needs].map((text) => text?.match(/\d{1,9}(\.\d{1,9}){0,3}/)?.[0]);
  return !actual || !least || compareVersions(actual, least) >= 0;
}

/** Loads what to show for a product. It has a download link only if a key was sent. */
async function loadOffer(
  input: ItemInput,
  settings: Deployment,
  product: Product,
  license?: License,
): Promise<z.infer<typeof offerView>> {
  const { creatorId, licenseKey, siteUrl } = input;
  const release = await tryLoadOfferedRelease(creatorId, product, license, input.channel);
  const stable =
    release?.channel === "beta"
      ? await tryLoadOfferedRelease(creatorId, product, license, "stable")
      : release;
  const requiresWp = release?.requiresWp ?? product.requiresWp;
  const requiresPhp = release?.requiresPhp ?? product.requiresPhp;
  const link = release &&
    licenseKey && {
      creatorId,
      licenseKey: normalizeKey(licenseKey),
      siteUrl,
      releaseId: release.id,
    };
  return {
    name: product.name,
    slug: product.slug,
    description: product.description,
    homepageUrl: product.homepageUrl,
    version: release?.version ?? null,
    stableVersion: stable?.version ?? null,
    changelog: release?.changelog ?? null,
    updatedAt: iso(release?.publishedAt ?? product.updatedAt),
    requiresWp,
    testedWp: release?.testedWp ?? null,
    requiresPhp,
    runsThere:
      meetsVersion(input.phpVersion, requiresPhp) && meetsVersion(input.wpVersion, requiresWp),
    packageUrl: link ? packageUrl(settings, product, link) : null,
  };
}

export const eddVersions = publicOperation({
  summary: "Answer Easy Digital Downloads' `get_version`, for products that have an `eddItemId`",
  limit: "updates",
  // It does not start early, so that a request over its limit does not cost the reads of a whole
  // batch.
  readOnly: true,
  input: { creatorId, items: z.array(itemInput).min(1).max(MAX_ITEMS) },
  output: { items: z.array(itemView) },
  async run({ creatorId, items }, context) {
    const { settings } = context;
    const tryLoadItem = itemLoader(creatorId);

    async function loadItemResult(input: ItemInput): Promise<z.infer<typeof itemView>> {
      const noItem = { problem: "no_item", itemName: null, offer: null } as const;
      if (!input.itemId && !input.itemName) return noItem;
      if (!input.licenseKey) {
        const product = await tryLoadItem(input);
        if (!product) return noItem;
        const offer = await loadOffer(input, settings, product);
        return { problem: "no_key", itemName: product.name, offer };
      }
      // Reads the seat only if there is a version to record on it. It is checked at the download.
      const reportsVersion = input.currentVersion && parseSite(input.siteUrl ?? "");
      const found = await tryLoadEddLicense({
        ...input,
        siteUrl: reportsVersion ? input.siteUrl : undefined,
      });
      if (!found || !isItem(found.product, input)) {
        const named = await tryLoadItemById(creatorId, input.itemId);
        return { problem: "wrong_key", itemName: named?.name ?? null, offer: null };
      }
      if (found.licenseContext)
        await recordVersion(found.licenseContext, input.currentVersion, context);
      const offer = await loadOffer(input, settings, found.product, found.license);
      return { problem: null, itemName: found.product.name, offer };
    }

    const results = await Promise.all(items.map((each) => loadItemResult({ ...each, creatorId })));
    if (results.every(({ itemName }) => itemName === null)) await requireEddProducts(creatorId);
    return { items: results };
  },
});
