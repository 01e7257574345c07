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

export type InstanceView = z.infer<typeof instanceView>;

const FIRST_NEW_ID = 1_000_000_000;

/**
 * The id of something that Lemon Squeezy never knew. Keyward's own have 48 bits, and many apps read
 * these into 32. They start at a billion to keep clear of the old ids that apps compare with.
 */
function newId(id: number): number {
  return FIRST_NEW_ID + (id % (2 ** 31 - FIRST_NEW_ID));
}

/** Why the licence does not work anywhere, or null if it works. */
export function refusalOf(license: License, now: number): "disabled" | "expired" | null {
  const refusal = statusRefusal(license, now);
  return refusal && (refusal === "license_expired" ? "expired" : "disabled");
}

function saleOf({ product, license }: ScopedLicense): InstanceView["sale"] {
  const variant = variantOf(product, license);
  const old = license.externalIds;
  // Shipped software may compare this id, and a save can respell the stored `person`.
  const person = license.email && personHashAsSpelled(license.email);
  const customer = person ? parseInt(person.slice(0, 12), 16) : license.id;
  return {
    storeId: product.externalIds.lemonSqueezyStoreId ?? 0,
    orderId: old?.orderId ?? newId(license.id),
    orderItemId: old?.orderItemId ?? newId(license.id),
    productId: product.externalIds.lemonSqueezyProductId ?? 0,
    productName: product.name,
    variantId: variant?.externalIds.lemonSqueezyVariantId ?? newId((variant ?? product).id),
    variantName: variant?.name ?? "Default",
    customerId: old?.customerId ?? newId(customer),
    customerName: license.name ?? "",
    customerEmail: license.email ?? "",
  };
}

export async function loadInstanceView(
  holder: ScopedLicense & { seat?: Seat },
  refusal: InstanceView["refusal"],
  now: number,
): Promise<InstanceView> {
  const { scope, seat } = holder;
  const license = await loadLiveCount(scope, holder.license);
  return {
    refusal,
    license: {
      id: license.externalIds?.licenseId ?? newId(license.id),
      status: refusalOf(license, now) ?? (license.activationCount > 0 ? "active" : "inactive"),
      activationLimit: license.activationLimit,
      activationCount: license.activationCount,
      createdAt: iso(license.createdAt),
      // An app may stop at this date by itself, so the end of updates alone must not show here.
      expiresAt: outlivesExpiry(license) ? null : isoOrNull(license.expiresAt),
      isTest: license.isTest,
    },
    instance: seat?.machineFingerprint
      ? { id: seat.machineFingerprint, name: seat.hostname ?? "", createdAt: iso(seat.activatedAt) }
      : null,
    sale: saleOf(holder),
  };
}
