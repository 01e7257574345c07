import { z } from "zod";
import { loadSlugOwner } from "../../core/auth/look-up";
import { liveVariants, type Product, productRecord } from "../../core/records/product";
import {
  flag,
  integer,
  line,
  orNull,
  paragraphs,
  slug,
  timestamp,
  webUrl,
} from "../../core/request/fields";
import { ApiError } from "../../shared/errors";
import { iso } from "../../shared/time";
import { version } from "../releases/version";
import { productExternalIds } from "./external-ids";
import { presentVariant, variantView } from "./variant-fields";

const hostPattern = line(253)
  .toLowerCase()
  .regex(
    /^([a-z\d._-]*\*)?[a-z\d._-]*\.[a-z\d-]+$/,
    "must be a host with at most one *, such as *.preview.example",
  );

/** Composer's own rule, with no part that can match in two ways. */
const composerPackage = line(200).regex(
  /^[a-z\d]+([_.-][a-z\d]+)*\/[a-z\d]+(([_.]|--?)[a-z\d]+)*$/,
  "must be a lower-case name such as acme/gallery",
);

export const productFields = z.object({
  name: line(200),
  slug,
  description: orNull(paragraphs(5000)),
  homepageUrl: orNull(webUrl),
  currentVersion: orNull(version),
  requiresWp: orNull(line(20)),
  requiresPhp: orNull(line(20)),
  isActive: flag,
  trialEnabled: flag,
  trialDays: integer(0, 3650),
  requireActivation: flag,
  requireFingerprint: flag,
  freeDevSites: flag,
  devSites: z.array(hostPattern).max(50),
  seatPerFolder: flag,
  composerPackage: orNull(composerPackage),
  externalIds: productExternalIds,
  recoverableKeys: flag.describe("Keep keys sealed, to show again. False destroys the copies"),
  airGapDays: orNull(integer(1, 3650)).describe("How long a licence file lasts. Null gives none"),
  offlineDays: integer(1, 3650),
  leaseSeconds: integer(1, 31_536_000),
});

export const productView = productRecord.omit({ surelyLicensed: true, keySafe: true }).extend({
  seatPerFolder: z.boolean(),
  variants: z.array(variantView),
  createdAt: timestamp,
  updatedAt: timestamp,
});

export function presentProduct(product: Product): z.infer<typeof productView> {
  const { surelyLicensed, keySafe, createdAt, updatedAt, ...shown } = product;
  return {
    ...shown,
    seatPerFolder: product.seatPerFolder === true,
    variants: liveVariants(product).map((variant) => presentVariant(product, variant)),
    createdAt: iso(createdAt),
    updatedAt: iso(updatedAt),
  };
}

/** Takes no lock, which rivals would deadlock over. Only one of them can create the slug's document. */
export async function requireFreeSlug(wanted: string): Promise<void> {
  if (await loadSlugOwner(wanted)) {
    throw new ApiError("slug_taken", "Another product on this server has this `slug`.");
  }
}
