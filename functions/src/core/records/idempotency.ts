import { z } from "zod";
import { ttl } from "../db/client";

/** What became of a request that had an Idempotency-Key. Named by a hash of the caller and that key. */
export const idempotencyRecord = z.object({
  inputMark: z.string(),
  /** Until then, the request is being worked on. Zero once it has been answered. */
  busyUntil: z.number(),
  /** Sealed under a key that cannot be derived without the Idempotency-Key. */
  sealedReply: z.string().nullable(),
  /** In its place, a reply that holds nothing secret or personal. */
  plainReply: z.string().optional(),
  creatorId: z.string().nullable(),
  productId: z.number().nullable(),
  licenseId: z.number().nullable(),
  person: z.string().nullable(),
  expiresAt: z.number(),
  deleteAt: ttl,
});

export type IdempotencyRecord = z.infer<typeof idempotencyRecord>;
