import type { ReplyOf } from "../../catalog";

export type Answer = ReplyOf<"validateInstance">;

/** Some apps match these to the letter. */
const ERRORS = {
  disabled: "This license key is disabled.",
  expired: "This license key is expired.",
  limit_reached: "This license key has reached the activation limit.",
};

/** Whole seconds, written with six decimals. */
const time = (iso: string): string => `${iso.slice(0, 19)}.000000Z`;

export function answerBody(flag: string, answer: Answer, key: string): object {
  const { refusal, license, instance, sale } = answer;
  const noInstance = flag === "valid" ? null : undefined;
  return {
    [flag]: refusal === null,
    error: refusal && ERRORS[refusal],
    license_key: {
      id: license.id,
      status: license.status,
      key,
      activation_limit: license.activationLimit,
      activation_usage: license.activationCount,
      created_at: time(license.createdAt),
      expires_at: license.expiresAt && time(license.expiresAt),
      test_mode: license.isTest,
    },
    instance: instance
      ? { id: instance.id, name: instance.name, created_at: time(instance.createdAt) }
      : noInstance,
    meta: {
      store_id: sale.storeId,
      order_id: sale.orderId,
      order_item_id: sale.orderItemId,
      product_id: sale.productId,
      product_name: sale.productName,
      variant_id: sale.variantId,
      variant_name: sale.variantName,
      customer_id: sale.customerId,
      customer_name: sale.customerName,
      customer_email: sale.customerEmail,
    },
  };
}
