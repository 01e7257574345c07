import { z } from "zod";
import { openToken, randomId, sealToken } from "../../core/crypto/secrets";
import { publicUrlOf } from "../../core/deployment";
import type { License } from "../../core/records/license";
import type { Product } from "../../core/records/product";
import { CHANNELS, type Release, type ReleaseFile } from "../../core/records/release";
import type { Deployment } from "../../core/records/settings";
import { MINUTE } from "../../shared/time";
import { filesOf } from "./files";

export const TOKEN_TIME = 5 * MINUTE;

/** Enough to judge the licence again when the download starts. */
const grantSchema = z.object({
  id: z.number(),
  creatorId: z.string(),
  keyHash: z.string(),
  releaseId: z.number(),
  /** A place in `filesOf` the release, which never changes once it is published. */
  fileIndex: z.number().default(0),
  /** A token from release 1.0 names none, and `beta` includes every other. */
  channel: z.enum(CHANNELS).default("beta"),
  /** Null where the holder asked in person, and not from a site or machine. */
  place: z.object({ slot: z.string(), serverFingerprint: z.string().nullable() }).nullable(),
});

export type Grant = z.infer<typeof grantSchema>;

interface Wanted {
  channel: Grant["channel"];
  /** The seat that must still be held when the download starts, if the request came from one. */
  seat: Grant["place"];
  release: Release;
  file: ReleaseFile;
}

export function downloadUrl(
  settings: Deployment,
  product: Product,
  { creatorId, keyHash }: License,
  { release, file, channel, seat: place }: Wanted,
): string {
  const fileIndex = filesOf(product, release).findIndex(({ name }) => name === file.name);
  const grant: Grant = {
    id: randomId(),
    creatorId,
    keyHash,
    releaseId: release.id,
    fileIndex,
    channel,
    place,
  };
  const token = sealToken("download", grant, Date.now() + TOKEN_TIME);
  return `${publicUrlOf(settings)}/wp-json/wplf/v1/downloads/${product.slug}?token=${token}`;
}

export function grantOf(token: string): Grant | undefined {
  return openToken("download", grantSchema, token);
}
