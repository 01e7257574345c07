import { z } from "zod";
import type { Product } from "../../core/records/product";
import { CHANNELS, type Release, releaseFile, releaseRecord } from "../../core/records/release";
import {
  integer,
  line,
  orNull,
  paragraphs,
  productRef,
  timestamp,
} from "../../core/request/fields";
import { iso, isoOrNull } from "../../shared/time";
import { filesOf } from "./files";
import { version } from "./version";

export const releaseRef = { productId: productRef, version };

export const channel = z.enum(CHANNELS);

export const releaseFields = z
  .object({
    build: orNull(z.union([line(64), z.int().min(0).transform(String)])),
    changelog: orNull(paragraphs(20_000)),
    channel,
    rolloutPercent: integer(0, 100),
    requiresWp: orNull(line(20)),
    testedWp: orNull(line(20)),
    requiresPhp: orNull(line(20)),
  })
  .partial();

export const releaseView = releaseRecord
  .omit({
    packageName: true,
    wordpress: true,
    composer: true,
    platforms: true,
    sha512: true,
    sha1: true,
  })
  .extend({
    build: z.string().nullable(),
    files: z.array(releaseFile),
    status: z.enum(["draft", "published", "withdrawn"]),
    publishedAt: timestamp.nullable(),
    createdAt: timestamp,
  });

export function presentRelease(product: Product, release: Release): z.infer<typeof releaseView> {
  const unwithdrawn = release.publishedAt === null ? "draft" : "published";
  return releaseView.parse({
    ...release,
    files: filesOf(product, release),
    status: release.withdrawn ? "withdrawn" : unwithdrawn,
    publishedAt: isoOrNull(release.publishedAt),
    createdAt: iso(release.createdAt),
  });
}
