import { z } from "zod";
import type { License } from "../../../core/records/license";
import { variantOf } from "../../../core/records/product";
import type { RequestContext } from "../../../core/request/context";
import { timestamp } from "../../../core/request/fields";
import { isoOrNull } from "../../../shared/time";
import type { ScopedLicense } from "../../activations/license-context";
import { loadLiveCount } from "../../activations/stored-seats";
import { statusRefusal } from "../../activations/verdict";
import { isItem, itemById, requireOpen } from "./items";
import type { Question } from "./question";

const PROBLEMS = [
  "unknown_key",
  "wrong_item",
  "no_site",
  "disabled",
  "expired",
  "limit_reached",
  "not_activated",
] as const;

export type Problem = (typeof PROBLEMS)[number];

export const answer = z.object({
  problems: z.array(z.enum(PROBLEMS)).describe("All that stands in the way. Empty is success"),
  itemName: z.string().nullable().describe("The name of the product that has `itemId`"),
  license: z
    .object({
      expiresAt: timestamp.nullable(),
      orderId: z.int(),
      priceId: z.int().nullable(),
      name: z.string().nullable(),
      email: z.string().nullable(),
      activationLimit: z.int().nullable(),
      activationCount: z.int(),
      devSiteCount: z.int(),
    })
    .nullable(),
});

export type Answer = z.infer<typeof answer>;

/** Those that apply, of the given problems. */
export function among(applies: Partial<Record<Problem, boolean>>): Problem[] {
  return PROBLEMS.filter((problem) => applies[problem]);
}

/** Both can be true at once, and each action names a different one first. */
export function standingOf(license: License, now: number): { disabled: boolean; expired: boolean } {
  const refusal = statusRefusal(license, now);
  const disabled = refusal !== null && refusal !== "license_expired";
  const enabled = disabled ? { ...license, hold: null, reversedPayments: [] } : license;
  return { disabled, expired: statusRefusal(enabled, now) !== null };
}

export async function answerUnknown(asked: Question, context: RequestContext): Promise<Answer> {
  await context.admitted;
  const item = await itemById(asked.creatorId, asked.itemId);
  if (!item) await requireOpen(asked.creatorId);
  return { problems: ["unknown_key"], itemName: item?.name ?? null, license: null };
}

export async function answerKnown(
  asked: Question,
  { scope, product, license }: ScopedLicense,
  problems: Problem[],
): Promise<Answer> {
  const isOwn = asked.itemId && isItem(product, asked);
  const item = isOwn ? product : await itemById(asked.creatorId, asked.itemId);
  return {
    problems,
    itemName: item?.name ?? null,
    license: {
      expiresAt: isoOrNull(license.expiresAt),
      orderId: license.externalIds?.orderId ?? license.id,
      priceId: variantOf(product, license)?.externalIds.eddPriceId ?? null,
      name: license.name,
      email: license.email,
      activationLimit: license.activationLimit,
      activationCount: (await loadLiveCount(scope, license)).activationCount,
      devSiteCount: license.devSiteCount,
    },
  };
}
