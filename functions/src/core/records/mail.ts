import { z } from "zod";

export const TEMPLATE_NAMES = [
  "license_created",
  "trial_created",
  "license_key_rotated",
  "license_expiring",
  "updates_expiring",
  "license_renewed",
  "updates_renewed",
  "license_suspended",
  "license_refunded",
  "payment_failed",
  "portal_link",
] as const;

export type TemplateName = (typeof TEMPLATE_NAMES)[number];

/** A message that has yet to be sent. It is deleted once it has been. */
export const mailRecord = z.object({
  id: z.number(),
  creatorId: z.string(),
  productId: z.number().nullable(),
  licenseId: z.number().nullable(),
  person: z.string(),
  template: z.enum(TEMPLATE_NAMES),
  /** The recipient and the merge values, which may hold a licence key. */
  sealed: z.string(),
  failures: z.number(),
  /** What the last try failed on: this one recipient, or something that others may meet too. */
  obstacle: z.enum(["address", "server"]).nullable().default(null),
  /** Whoever is sending it pushes this ahead, so that nobody else sends it meanwhile. */
  dueAt: z.number(),
  /** When it stops being worth sending. A message with a key never does. */
  uselessAt: z.number().nullable(),
  createdAt: z.number(),
});

export type Mail = z.infer<typeof mailRecord>;
