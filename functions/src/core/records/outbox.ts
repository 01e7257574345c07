import { z } from "zod";

/** What every record in an outbox has. See `core/outbox.ts`. */
export const outboxMessageRecord = z.object({
  id: z.number(),
  creatorId: z.string(),
  failures: z.number(),
  /** When maintenance tries it next. Null once it is given up on, and only a person can retry it. */
  dueAt: z.number().nullable(),
  /** Until when a try has it to itself. `dueAt` is pushed as far, to keep it out of queries. */
  claimedUntil: z.number().default(0),
  createdAt: z.number(),
});

export type OutboxMessage = z.infer<typeof outboxMessageRecord>;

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

/** What a try failed on: this one recipient, something that others may meet too, or no last word. */
const mailFailureKind = z.enum(["address", "server", "unconfirmed"]);

export type MailFailureKind = z.infer<typeof mailFailureKind>;

/** A message that has yet to be sent. It is deleted once it has been. */
export const mailRecord = outboxMessageRecord.extend({
  productId: z.number().nullable(),
  licenseId: z.number().nullable(),
  person: z.string(),
  template: z.enum(TEMPLATE_NAMES),
  /** The recipient and the merge values, which may hold a licence key. */
  sealed: z.string(),
  obstacle: mailFailureKind.nullable().default(null),
  /** Why the last try failed. A mail server's words can quote the recipient. */
  sealedReason: z.string().nullable().default(null),
  /** When it stops being worth sending. A message with a key never does. */
  uselessAt: z.number().nullable(),
});

export type Mail = z.infer<typeof mailRecord>;
