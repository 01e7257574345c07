// One-time download URLs. A URL's token is sealed, and carries all that `downloadRelease` needs, so
// issuing one writes nothing.
import { z } from "zod";
import { openToken, randomId, sealToken } from "../../core/crypto/secrets";
import { publicUrlOf } from "../../core/deployment";
import type { License } from "../../core/records/license";
import type { Product } from "../../core/records/product";
import { CHANNELS, type Release, type ReleaseFile } from "../../core/records/release";
import type { Deployment } from "../../core/records/settings";
import { MINUTE } from "../../shared/time";
import { filesOf } from "./files";

/** How long a download token is valid. */
export const DOWNLOAD_TOKEN_TIME = 5 * MINUTE;

/** What a token holds: enough to check the licence again when the download starts. */
const grantSchema = z.object({
  id: z.number(),
  creatorId: z.string(),
  keyHash: z.string(),
  releaseId: z.number(),
  /** An index into `filesOf` the release, which never changes once it is published. */
  fileIndex: z.number().default(0),
  /** Defaults to `beta`, which includes every channel, as a token from Keyward 1.0 names none. */
  channel: z.enum(CHANNELS).default("beta"),
  /**
   * The seat that asked, where `slot` is its document id. Null if a customer asked in person, and
   * not from a site or machine.
   */
  place: z.object({ slot: z.string(), serverFingerprint: z.string().nullable() }).nullable(),
});

export type DownloadGrant = z.infer<typeof grantSchema>;

interface DownloadRequest {
  channel: DownloadGrant["channel"];
  /** The seat that must still be held when the download starts, if the request came from one. */
  seat: DownloadGrant["place"];
  release: Release;
  file: ReleaseFile;
}

/** Makes a URL that downloads the file once. The caller has checked `mayHave`. */
export function downloadUrl(
  settings: Deployment,
  product: Product,
  { creatorId, keyHash }: License,
  { release, file, channel, seat }: DownloadRequest,
): string {
  const fileIndex = filesOf(product, release).findIndex(({ name }) => name === file.name);
  const grant: DownloadGrant = {
    id: randomId(),
    creatorId,
    keyHash,
    releaseId: release.id,
    fileIndex,
    channel,
    place: seat,
  };
  const token = sealToken("download", grant, Date.now() + DOWNLOAD_TOKEN_TIME);
  return `${publicUrlOf(settings)}/wp-json/wplf/v1/downloads/${product.slug}?token=${token}`;
}

/** Opens a download token. Undefined if it is forged or too old. */
export function openDownloadToken(token: string): DownloadGrant | undefined {
  return openToken("download", grantSchema, token);
}
