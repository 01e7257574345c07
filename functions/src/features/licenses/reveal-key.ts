import { z } from "zod";
import type { LicenseRef, Scope } from "../../core/auth/scope";
import { ApiError } from "../../core/errors";
import { licenseRef } from "../../core/fields";
import { keptKey } from "../../core/key-safe";
import { operation } from "../../core/operation";
import type { License } from "../../core/records/license";
import type { Product } from "../../core/records/product";
import { changeLicense } from "./change-license";
import { about } from "./store";

export const revealed = z.object({ licenseKey: z.string() });

/** The key is given only once the audit row stands. `advice` is for a key that was not kept. */
export function reveal(
  scope: Scope,
  ref: LicenseRef,
  advice: (product: Product, license: License) => string,
): Promise<z.infer<typeof revealed>> {
  return changeLicense(scope, ref, async (change, license) => {
    const product = await scope.product(license.productId, change.tx);
    const licenseKey = keptKey(product, license);
    if (licenseKey === undefined) throw new ApiError("key_not_kept", advice(product, license));
    change.audit("license.key_revealed", about(license));
    return { licenseKey };
  });
}

function adviceForStaff(product: Product, license: License): string {
  if (license.erased) return "This licence was erased, and its key with it.";
  const why = product.recoverableKeys
    ? "There is no copy of this key yet. One will be kept when it is next activated or validated."
    : "This product keeps no keys. Switch on `recoverableKeys`, and each is kept from its next activation or validation.";
  return license.hold === "cancelled" ? why : `${why} To give the customer a key now, rotate it.`;
}

export const revealKey = operation({
  summary: "Show a licence's key again, where its product has `recoverableKeys`",
  access: "admin",
  input: licenseRef,
  output: revealed.shape,
  run: (ref, { scope }) => reveal(scope, ref, adviceForStaff),
});
