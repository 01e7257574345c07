// The download link that `eddVersions` hands out and `eddDownload` takes. WordPress fetches it as
// it is, so its sealed token carries the key and the site.
import { z } from "zod";
import { openToken, sealToken } from "../../../core/crypto/secrets";
import { publicUrlOf } from "../../../core/deployment";
import type { Product } from "../../../core/records/product";
import type { Deployment } from "../../../core/records/settings";
import { DAY } from "../../../shared/time";

/** Generous, as WordPress may keep a link for 15 hours, and longer on a site that nobody visits. */
const LINK_LIFETIME = 2 * DAY;
const TOKEN_PURPOSE = "edd-package";

/**
 * What a link's token holds. It grants nothing by itself: the licence is checked at each download.
 */
const linkSchema = z.object({
  creatorId: z.string(),
  licenseKey: z.string(),
  siteUrl: z.string().optional(),
  releaseId: z.number(),
});

type PackageLink = z.infer<typeof linkSchema>;

export function packageUrl(settings: Deployment, product: Product, link: PackageLink): string {
  const token = sealToken(TOKEN_PURPOSE, link, Date.now() + LINK_LIFETIME);
  // WordPress names its temporary file after the last segment, so the token goes in the query.
  const path = `/api/edd/${link.creatorId}/${product.slug}.zip`;
  return `${publicUrlOf(settings)}${path}?edd_action=package_download&token=${token}`;
}

/** A token's contents. Undefined if it is forged or has expired. */
export function openPackageLink(token: string): PackageLink | undefined {
  return openToken(TOKEN_PURPOSE, linkSchema, token);
}
