import { randomUUID } from "node:crypto";
import type { Product } from "../../../core/records/product";
import { creatorId, licenseKey, line } from "../../../core/request/fields";
import { publicOperation } from "../../../core/request/operation";
import { ApiError, hasCode } from "../../../shared/errors";
import { activate } from "../../activations/activate-license";
import {
  type CreatorKey,
  type LicenseContext,
  loadLicenseByKey,
  loadLicenseContextByKey,
} from "../../activations/license-context";
import { changeSeats } from "../../activations/seat-changes";
import { validate } from "../../activations/validate-license";
import { REFUSALS, statusRefusal } from "../../activations/verdict";
import { storeRecoverableKey } from "../../licenses/recoverable-keys";
import { instanceView, loadInstanceView, refusalOf } from "./view";

// What Lemon Squeezy calls an instance is a machine's seat, whose fingerprint is the instance's id.

export const keyInput = { creatorId, licenseKey };
export const instanceId = line(256);

/** These operations name the customer, so they know only the keys of a product that has asked. */
export function hasLemonSqueezyIds({ externalIds }: Product): boolean {
  return externalIds.lemonSqueezyStoreId !== null && externalIds.lemonSqueezyProductId !== null;
}

export function instanceNotFound(): ApiError {
  return new ApiError("activation_not_found", "This licence has no such instance.");
}

export async function loadInstance(key: CreatorKey, id: string): Promise<LicenseContext> {
  const claim = await loadLicenseContextByKey(
    { ...key, machineFingerprint: id },
    hasLemonSqueezyIds,
  );
  // Cancelling frees every seat, but the app should hear of the cancellation.
  if (claim.seat || statusRefusal(claim.license, Date.now()) === "license_cancelled") return claim;
  throw instanceNotFound();
}

export const activateInstance = publicOperation({
  summary: "Take a new seat, as Lemon Squeezy would. Only for a product that has its ids there",
  limit: "activate",
  input: { ...keyInput, instanceName: line(255).min(3) },
  output: instanceView.shape,
  async run({ instanceName, ...key }) {
    const { product } = await loadLicenseByKey(key, hasLemonSqueezyIds);
    try {
      const { licenseContext: held, now } = await activate({
        licenseKey: key.licenseKey,
        productSlug: product.slug,
        machineFingerprint: randomUUID(),
        hostname: instanceName,
      });
      return await loadInstanceView(held, null, now);
    } catch (error) {
      if (!hasCode(error, "activation_limit_reached", ...REFUSALS)) throw error;
      // Read again, as another activation may have taken the last seat since.
      const holder = await loadLicenseByKey(key, hasLemonSqueezyIds);
      const now = Date.now();
      return loadInstanceView(holder, refusalOf(holder.license, now) ?? "limit_reached", now);
    }
  },
});

export const validateInstance = publicOperation({
  summary:
    "Check a key, or one of its instances, as Lemon Squeezy would. Only for a product that has its ids there",
  limit: "validate",
  readOnly: true,
  startsEarly: true,
  input: { ...keyInput, instanceId: instanceId.optional() },
  output: instanceView.shape,
  async run({ instanceId, ...key }, context) {
    if (instanceId === undefined) {
      const holder = await loadLicenseByKey(key, hasLemonSqueezyIds);
      await storeRecoverableKey(holder, context);
      const now = Date.now();
      return loadInstanceView(holder, refusalOf(holder.license, now), now);
    }
    const {
      licenseContext: claim,
      code,
      now,
    } = await validate(await loadInstance(key, instanceId), context);
    if (code === "not_activated" || code === "fingerprint_mismatch") throw instanceNotFound();
    return loadInstanceView(claim, refusalOf(claim.license, now), now);
  },
});

export const deactivateInstance = publicOperation({
  summary: "Give up a seat, as Lemon Squeezy would. Only for a product that has its ids there",
  limit: "deactivate",
  input: { ...keyInput, instanceId },
  output: instanceView.shape,
  async run({ instanceId, ...key }) {
    const { scope, product, license } = await loadInstance(key, instanceId);
    const now = Date.now();
    if (refusalOf(license, now) === "disabled")
      return loadInstanceView({ scope, product, license }, "disabled", now);

    const input = { ...key, productSlug: product.slug, machineFingerprint: instanceId };
    const after = await changeSeats(input, ({ seat }, seating) => {
      if (!seat) throw instanceNotFound();
      seating.free(seat);
      return seating.license;
    });
    return loadInstanceView({ scope, product, license: after }, null, now);
  },
});
