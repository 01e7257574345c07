import { z } from "zod";

/** Named after the product and the person, so that two requests at once cannot both get a trial. */
export const trialRecord = z.object({
  productId: z.number(),
  licenseId: z.number(),
  person: z.string(),
  createdAt: z.number(),
});

export type Trial = z.infer<typeof trialRecord>;

/**
 * Where a licence was before its customer's address was changed. Stripe goes on naming that address,
 * and this leads from it to the licence. Named after the licence and the person.
 */
export const formerAddressRecord = z.object({
  productId: z.number(),
  licenseId: z.number(),
  person: z.string(),
  createdAt: z.number(),
});

export type FormerAddress = z.infer<typeof formerAddressRecord>;
