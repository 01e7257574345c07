import type { Product } from "../../../core/records/product";
import { creatorId, licenseKey, line } from "../../../core/request/fields";
import { ApiError } from "../../../shared/errors";
import {
  type CreatorKey,
  type LicenseContext,
  loadLicenseContextByKey,
} from "../../activations/license-context";
import { statusRefusal } from "../../activations/verdict";

// What Lemon Squeezy calls an instance is a machine's seat, whose fingerprint is the instance's id.

export const keyInput = { creatorId, licenseKey };
export const instanceId = line(256);

/** These operations name the customer, so they know only the keys of a product that has asked. */
export function isOpen({ externalIds }: Product): boolean {
  return externalIds.lemonSqueezyStoreId !== null && externalIds.lemonSqueezyProductId !== null;
}

export function instanceNotFound(): ApiError {
  return new ApiError("activation_not_found", "This licence has no such instance.");
}

export async function readInstance(key: CreatorKey, id: string): Promise<LicenseContext> {
  const claim = await loadLicenseContextByKey({ ...key, machineFingerprint: id }, isOpen);
  // Cancelling frees every seat, but the app should hear of the cancellation.
  if (claim.seat || statusRefusal(claim.license, Date.now()) === "license_cancelled") return claim;
  throw instanceNotFound();
}
