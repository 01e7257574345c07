import { z } from "zod";
import type { Scope } from "../../../core/auth/scope";
import { orNull } from "../../../core/request/fields";
import type { Amendment } from "../../licenses/store";

export const stripeSubscriptionId = orNull(
  z
    .string()
    .trim()
    .regex(/^sub_\w{1,250}$/, "must be a subscription's id, which starts with sub_"),
  ["null"],
)
  .describe("A subscription for the licence to follow. Null unlinks it")
  .optional();

/** Stripe's SDK is loaded only for a request that has the field. */
export async function prepareSubscriptionLink(
  scope: Scope,
  id: string | null | undefined,
): Promise<Amendment | undefined> {
  return id === undefined
    ? undefined
    : (await import("./link-subscription")).buildLinkAmendment(scope, id);
}
