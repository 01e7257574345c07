import { z } from "zod";
import type { Creator } from "../../core/records/settings";
import { flag, line, orNull } from "../../core/request/fields";
import { invalid } from "../../shared/errors";

export const checkoutOptionFields = {
  managedPayments: orNull(flag, ["", "null"]),
  taxCode: orNull(line(20).regex(/^txcd_\d{8}$/, "must be a Stripe tax code, as txcd_10202000 is")),
  automaticTax: flag,
  collectTaxId: flag,
  allowPromotionCodes: flag,
};

export const checkoutOptionsView = z.object({
  managedPayments: z.boolean().nullable(),
  taxCode: z.string().nullable(),
  automaticTax: z.boolean(),
  collectTaxId: z.boolean(),
  allowPromotionCodes: z.boolean(),
});

/** Stripe would refuse every checkout, and the first to find out would be a buyer. */
export function requireOptionsAgree(creator: Creator): void {
  const clash = (["automaticTax", "collectTaxId"] as const).find((name) => creator[name]);
  if (creator.managedPayments && clash) {
    throw invalid(
      `\`${clash}\` cannot be on with \`managedPayments\`, under which Stripe handles tax itself. Turn one of them off.`,
    );
  }
}
