import { z } from "zod";
import { creatorId, licenseKey, line } from "../../../core/request/fields";
import { hasCode } from "../../../shared/errors";
import {
  type LicenseContext,
  loadLicenseByKey,
  loadLicenseContextByKey,
  type ScopedLicense,
} from "../../activations/license-context";
import { isOpen, itemRef } from "./items";

/** What a plugin sends. It may leave out any part, and still gets an answer. */
export const question = z.object({
  creatorId,
  licenseKey: licenseKey.optional(),
  ...itemRef.shape,
  siteUrl: line(2000).optional(),
});

export type Question = z.infer<typeof question>;

/** A known key. It has a `claim` if a site was named. */
export interface Known extends ScopedLicense {
  claim?: LicenseContext;
}

/** Undefined for no key, an unknown one, and one whose product has no `eddItemId`. */
export async function lookUp({
  creatorId,
  licenseKey,
  siteUrl,
}: Question): Promise<Known | undefined> {
  if (!licenseKey) return undefined;
  try {
    if (!siteUrl) return await loadLicenseByKey({ creatorId, licenseKey }, isOpen);
    const claim = await loadLicenseContextByKey({ creatorId, licenseKey, siteUrl }, isOpen);
    return { ...claim, claim };
  } catch (error) {
    if (hasCode(error, "license_not_found")) return undefined;
    throw error;
  }
}
