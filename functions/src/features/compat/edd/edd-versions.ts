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
export async function tryLoadOfferedRelease(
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

const MAX_ITEMS = 50;
const text = z.string().nullable();

const wanted = eddInput.omit({ creatorId: true }).extend({
  channel: channel.default("stable"),
  currentVersion: reportedVersion,
  phpVersion: line(200).optional(),
  wpVersion: line(200).optional(),
});

const offer = z.object({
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
  packageUrl: text.describe("It lasts two days, and judges the licence at each download"),
});

const item = z.object({
  problem: z.enum(["no_item", "no_key", "wrong_key"]).nullable(),
  itemName: text,
  offer: offer.nullable(),
});

type Wanted = z.infer<typeof wanted> & { creatorId: string };

/** Only the numbers count: PHP on Ubuntu calls itself `8.1.2-1ubuntu2`. */
function meets(has: string | undefined, needs: string | null): boolean {
  const [actual, least] = [has, needs].map((text) => text?.match(/\d{1,9}(\.\d{1,9}){0,3}/)?.[0]);
  return !actual || !least || compareVersions(actual, least) >= 0;
}

async function offerOf(
  asked: Wanted,
  settings: Deployment,
  product: Product,
  license?: License,
): Promise<z.infer<typeof offer>> {
  const { creatorId, licenseKey, siteUrl } = asked;
  const release = await tryLoadOfferedRelease(creatorId, product, license, asked.channel);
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
    runsThere: meets(asked.phpVersion, requiresPhp) && meets(asked.wpVersion, requiresWp),
    packageUrl: link ? packageUrl(settings, product, link) : null,
  };
}

export const eddVersions = publicOperation({
  summary: "Answer Easy Digital Downloads' `get_version`, for products that have an `eddItemId`",
  limit: "updates",
  // It does not start early, so that a request over its limit does not cost the reads of a whole batch.
  readOnly: true,
  input: { creatorId, items: z.array(wanted).min(1).max(MAX_ITEMS) },
  output: { items: z.array(item) },
  async run({ creatorId, items }, context) {
    const { settings } = context;
    const findItem = itemLoader(creatorId);

    async function itemFor(asked: Wanted): Promise<z.infer<typeof item>> {
      const noItem = { problem: "no_item", itemName: null, offer: null } as const;
      if (!asked.itemId && !asked.itemName) return noItem;
      if (!asked.licenseKey) {
        const product = await findItem(asked);
        if (!product) return noItem;
        const offer = await offerOf(asked, settings, product);
        return { problem: "no_key", itemName: product.name, offer };
      }
      // The seat is judged at the download, and read here only to note its version.
      const reports = asked.currentVersion && parseSite(asked.siteUrl ?? "");
      const known = await tryLoadEddLicense({
        ...asked,
        siteUrl: reports ? asked.siteUrl : undefined,
      });
      if (!known || !isItem(known.product, asked)) {
        const named = await tryLoadItemById(creatorId, asked.itemId);
        return { problem: "wrong_key", itemName: named?.name ?? null, offer: null };
      }
      if (known.licenseContext)
        await recordVersion(known.licenseContext, asked.currentVersion, context);
      const offer = await offerOf(asked, settings, known.product, known.license);
      return { problem: null, itemName: known.product.name, offer };
    }

    const answers = await Promise.all(items.map((one) => itemFor({ ...one, creatorId })));
    if (answers.every(({ itemName }) => itemName === null)) await requireEddProducts(creatorId);
    return { items: answers };
  },
});
