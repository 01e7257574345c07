import { z } from "zod";
import { openToken, sealToken } from "../../../core/crypto/secrets";
import { publicUrlOf } from "../../../core/deployment";
import type { Product } from "../../../core/records/product";
import type { Deployment } from "../../../core/records/settings";
import { DAY } from "../../../shared/time";

/** WordPress may keep a link for 15 hours, and longer on a site that nobody visits. */
const LINK_TIME = 2 * DAY;
const USE = "edd-package";

/** It grants nothing by itself: the licence is judged at each download. */
const linkSchema = z.object({
  creatorId: z.string(),
  licenseKey: z.string(),
  siteUrl: z.string().optional(),
  releaseId: z.number(),
});

type Link = z.infer<typeof linkSchema>;

export function packageUrl(settings: Deployment, product: Product, link: Link): string {
  const token = sealToken(USE, link, Date.now() + LINK_TIME);
  // WordPress names its temporary file after the last segment, so the token goes in the query.
  const path = `/api/edd/${link.creatorId}/${product.slug}.zip`;
  return `${publicUrlOf(settings)}${path}?edd_action=package_download&token=${token}`;
}

export function openPackageLink(token: string): Link | undefined {
  return openToken(USE, linkSchema, token);
}
