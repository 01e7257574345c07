import { createHash } from "node:crypto";
import type { ReplyOf } from "../../catalog";
import { SECOND } from "../../shared/time";
import { dateTime } from "./php";
import { type Form, itemIdOf, itemNameOf } from "./request";

export type Answer = ReplyOf<"eddActivate">;
type Words = Partial<Record<Answer["problems"][number], string>>;

/** EDD's word for the first of `words` that is a problem. Each action has an order of its own. */
function firstOf({ problems }: Answer, words: Words): string | undefined {
  return Object.entries(words).find(([name]) => problems.some((problem) => problem === name))?.[1];
}

function wrongItem(form: Form): string {
  return itemIdOf(form) ? "invalid_item_id" : "item_name_mismatch";
}

function common({ itemName, license }: Answer, form: Form): object {
  return {
    item_id: itemIdOf(form) ?? false,
    item_name: itemNameOf(form) ?? itemName ?? "",
    checksum: createHash("md5")
      .update(JSON.stringify([...form]))
      .digest("hex"),
    ...(license && {
      expires: license.expiresAt ? dateTime(license.expiresAt) : "lifetime",
      payment_id: license.orderId,
      customer_name: license.name ?? "",
      customer_email: license.email ?? "",
      price_id: license.priceId ?? false,
    }),
  };
}

function seats({ license }: Answer): object {
  if (!license) return {};
  const { activationLimit: limit, activationCount: count } = license;
  return {
    license_limit: limit ?? 0,
    site_count: count,
    activations_left: limit === null ? "unlimited" : Math.max(limit - count, 0),
  };
}

export function activationReply(answer: Answer, form: Form): object {
  const error = firstOf(answer, {
    unknown_key: "missing",
    no_site: "missing_url",
    disabled: "disabled",
    limit_reached: "no_activations_left",
    expired: "expired",
    wrong_item: wrongItem(form),
  });
  return {
    success: !error,
    license: error ? "invalid" : "valid",
    error,
    ...common(answer, form),
    ...seats(answer),
    ...(error === "no_activations_left" && { max_sites: answer.license?.activationCount }),
    ...(answer.isFree && { is_local: true }),
  };
}

export function checkReply(answer: Answer, form: Form): object {
  const isInUse = answer.license?.activationCount || answer.license?.devSiteCount;
  const problem = firstOf(answer, {
    unknown_key: "invalid",
    wrong_item: wrongItem(form),
    expired: "expired",
    disabled: "disabled",
    not_activated: isInUse ? "site_inactive" : "inactive",
  });
  return {
    // EDD's SDK ignores a check that is no success, and would go on showing a disabled key as valid.
    success: problem !== "invalid",
    license: problem ?? "valid",
    ...common(answer, form),
    ...seats(answer),
  };
}

export function deactivationReply(answer: Answer, form: Form): object {
  const success = answer.problems.length === 0;
  const expiresAt = answer.license?.expiresAt;
  return {
    success,
    license: success ? "deactivated" : "failed",
    ...common(answer, form),
    ...(expiresAt && { expires: Math.floor(Date.parse(expiresAt) / SECOND) }),
  };
}
