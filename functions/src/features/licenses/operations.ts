import { z } from "zod";
import type { LicenseRef, Scope } from "../../core/auth/scope";
import { keptKey } from "../../core/crypto/data-key";
import type { License } from "../../core/records/license";
import type { Product } from "../../core/records/product";
import { licenseRef } from "../../core/request/fields";
import { operation } from "../../core/request/operation";
import { ApiError } from "../../shared/errors";
import { freeAllSeats, withLiveCount } from "../activations/stored-seats";
import { changeLicense } from "./change-license";
import { licenseView, presentLicense } from "./present";
import { about, removeLicense } from "./store";

export const getLicense = operation({
  summary: "Get a licence, with its key masked",
  access: "read",
  readOnly: true,
  input: licenseRef,
  output: { license: licenseView },
  async run(ref, { scope }) {
    const license = await withLiveCount(scope, await scope.license(ref));
    return { license: presentLicense(license, await scope.product(license.productId), Date.now()) };
  },
});

export const deleteLicense = operation({
  summary: "Delete a licence and its seats",
  access: "admin",
  input: licenseRef,
  output: { deleted: z.boolean(), license: licenseView },
  run: (ref, { scope }) =>
    changeLicense(scope, ref, async (change, found) => {
      const product = await scope.product(found.productId, change.tx);
      const { license } = await freeAllSeats(change, scope, found);
      removeLicense(change, scope, license);
      change.audit("license.deleted", about(license));
      return { deleted: true, license: presentLicense(license, product, change.now) };
    }),
});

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
