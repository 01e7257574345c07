// The result that all three operations give: a licence, an instance and a sale, in Lemon Squeezy's
// terms.
import { z } from "zod";
import { personHashAsSpelled } from "../../../core/crypto/person";
import type { License } from "../../../core/records/license";
import { variantOf } from "../../../core/records/product";
import type { Seat } from "../../../core/records/seat";
import { timestamp } from "../../../core/request/fields";
import { iso, isoOrNull } from "../../../shared/time";
import type { ScopedLicense } from "../../activations/license-context";
import { loadLiveCount } from "../../activations/stored-seats";
import { statusRefusal } from "../../activations/verdict";
import { outlivesExpiry } from "../../licenses/status";

export const instanceView = z.object({
  refusal: z.enum(["disabled", "expired", "limit_reached"]).nullable(),
  license: z.object({
    id: z.int(),
    status: z.enum(["inactive", "active", "expired", "disabled"]),
    activationLimit: z.int().nullable(),
    activationCount: z.int(),
    createdAt: timestamp,
    expiresAt: timestamp.nullable(),
    isTest: z.boolean(),
  }),
  instance: z.object({ id: z.string(), name: z.string(), createdAt: timestamp }).nullable(),
  sale: z.object({
    storeId: z.int(),
    orderId: z.int(),
    orderItemId: z.int(),
    productId: z.int(),
    productName: z.string(),
    variantId: z.int(),
    variantName: z.string(),
    customerId: z.int(),
    customerName: z.string(),
    customerEmail: z.string(),
  }),
});

type InstanceView = z.infer<typeof instanceView>;

const FIRST_SUBSTITUTE_ID = 1_000_000_000;

/**
 * Makes an id for something that Lemon Squeezy never knew. Keyward's own have 48 bits, and many
 * apps read these into 32. They start at a billion, to keep clear of the old ids that apps compare
 * with.
 */
function substituteId(id: number): number {
  return FIRST_SUBSTITUTE_ID + (id % (2 ** 31 - FIRST_SUBSTITUTE_ID));
}

/** Why the licence does not work anywhere, or null if it works. */
export function refusalOf(license: License, now: number): "disabled" | "expired" | null {
  const refusal = statusRefusal(license, now);
  return refusal && (refusal === "license_expired" ? "expired" : "disabled");
}

function saleOf({ product, license }: ScopedLicense): InstanceView["sale"] {
  const variant = variantOf(product, license);
  const imported = license.externalIds;
  // Hashes the address itself, as shipped software may compare this id and a save can respell the
  // stored `person`.
  const person = license.email && personHashAsSpelled(license.email);
  const customer = person ? parseInt(person.slice(0, 12), 16) : license.id;
  return {
    storeId: product.externalIds.lemonSqueezyStoreId ?? 0,
    orderId: imported?.orderId ?? substituteId(license.id),
    orderItemId: imported?.orderItemId ?? substituteId(license.id),
    productId: product.externalIds.lemonSqueezyProductId ?? 0,
    productName: product.name,
    variantId: variant?.externalIds.lemonSqueezyVariantId ?? substituteId((variant ?? product).id),
    variantName: variant?.name ?? "Default",
    customerId: imported?.customerId ?? substituteId(customer),
    customerName: license.name ?? "",
    customerEmail: license.email ?? "",
  };
}

/** Makes the result. It may read the licence's seats, to count only those that are still held. */
export async function loadInstanceView(
  found: ScopedLicense & { seat?: Seat },
  refusal: InstanceView["refusal"],
  now: number,
): Promise<InstanceView> {
  const { scope, seat } = found;
  const license = await loadLiveCount(scope, found.license);
  return {
    refusal,
    license: {
      id: license.externalIds?.licenseId ?? substituteId(license.id),
      status: refusalOf(license, now) ?? (license.activationCount > 0 ? "active" : "inactive"),
      activationLimit: license.activationLimit,
      activationCount: license.activationCount,
      createdAt: iso(license.createdAt),
      // Hides an expiry that ends only updates, as an app may stop at this date by itself.
      expiresAt: outlivesExpiry(license) ? null : isoOrNull(license.expiresAt),
      isTest: license.isTest,
    },
    instance: seat?.machineFingerprint
      ? { id: seat.machineFingerprint, name: seat.hostname ?? "", createdAt: iso(seat.activatedAt) }
      : null,
    sale: saleOf(found),
  };
}
