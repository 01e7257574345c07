import type { ReplyOf } from "../../catalog";
import { ApiError, type ErrorCode } from "../../shared/errors";
import type { Dialect } from "../exchange";
import { type Fields, percentDecode } from "../input";

export const FIELDS = [
  { theirs: "license_key", ours: "licenseKey" },
  { theirs: "instance_name", ours: "instanceName" },
  { theirs: "instance_id", ours: "instanceId" },
];

export type InstanceResult = ReplyOf<"validateInstance">;

/** Some apps match these to the letter. */
const ERRORS = {
  disabled: "This license key is disabled.",
  expired: "This license key is expired.",
  limit_reached: "This license key has reached the activation limit.",
};

/** Whole seconds, written with six decimals. */
const time = (iso: string): string => `${iso.slice(0, 19)}.000000Z`;

export function successBody(flag: string, answer: InstanceResult, key: string): object {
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

const NOT_FOUND: Partial<Record<ErrorCode, string>> = {
  license_not_found: "license_key not found.",
  activation_not_found: "instance_id not found.",
};

/** Each faulty field's sentence, as in "The license key field is required." */
function fieldErrors(message: string): [string, [string]][] {
  return FIELDS.flatMap(({ ours, theirs }): [string, [string]][] => {
    const fault = new RegExp(`\`${ours}\` ([^.]+)`).exec(message)?.[1];
    if (!fault) return [];
    const worded = fault
      .replace("must be text", "must be a string")
      .replace("must be at most", "must not be greater than")
      .replace(/ long$/, "");
    return [[theirs, [`The ${theirs.replace("_", " ")} field ${worded}.`]]];
  });
}

/** Only a verdict on the key carries the flag. An outage or a rate limit is none, and has none. */
export function failureReply(flag: string, error: ApiError): { status: number; body: object } {
  const { code, status, message } = error;
  if (NOT_FOUND[code]) return { status, body: { [flag]: false, error: NOT_FOUND[code] } };
  if (code === "seat_locked") return { status: 400, body: { [flag]: false, error: message } };

  const errors = code === "invalid_params" ? fieldErrors(message) : [];
  const [first, another] = errors;
  if (!first) return { status, body: { message } };
  // No call has more than two fields.
  const summary = first[1][0] + (another ? " (and 1 more error)" : "");
  return { status: 422, body: { message: summary, errors: Object.fromEntries(errors) } };
}

const PATH = /^([^/]+)\/v1\/licenses\/(\w+)$/;

const CALLS = [
  { action: "activate", operation: "activateInstance", flag: "activated" },
  { action: "validate", operation: "validateInstance", flag: "valid" },
  { action: "deactivate", operation: "deactivateInstance", flag: "deactivated" },
] as const;

const isBlank = (value: unknown): boolean =>
  value === undefined || value === null || (typeof value === "string" && value.trim() === "");

/** Lemon Squeezy's licence API. `path` is what follows `/api/lemonsqueezy/`. */
export function lemonSqueezyDialect(path: string): Dialect {
  const [, creatorId = "", action] = PATH.exec(path) ?? [];
  const call = CALLS.find((candidate) => candidate.action === action);
  const flag = call?.flag ?? "";
  let sent: Fields = {};

  return {
    anonymous: true,
    operation() {
      if (call) return call.operation;
      const message =
        "Only activate, validate and deactivate, under /v1/licenses/, are served here.";
      throw new ApiError("not_found", message);
    },
    methods: () => ["POST"],
    rename(fields) {
      const given = FIELDS.filter(({ theirs }) => !isBlank(fields[theirs]));
      const renamed = Object.fromEntries(given.map(({ ours, theirs }) => [ours, fields[theirs]]));
      sent = { ...sent, ...renamed };
      return renamed;
    },
    pathFields: () => ({ creatorId: percentDecode(creatorId) }),
    success(result, reply) {
      const answer = result as InstanceResult;
      if (answer.refusal) reply.status = 400;
      // No key is stored, so the one that was sent goes back.
      return successBody(flag, answer, String(sent.licenseKey).trim());
    },
    failure(error, reply) {
      const { status, body } = failureReply(flag, error);
      reply.status = status;
      return body;
    },
  };
}
