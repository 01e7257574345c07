import { z } from "zod";
import { ttl } from "../db/client";

const actorSchema = z.object({
  type: z.enum(["operator", "api_key", "customer", "stripe", "system"]),
  /** The API key's id. */
  id: z.number().nullable(),
});

const auditDetails = z.record(
  z.string(),
  z.union([z.string(), z.number(), z.boolean(), z.null(), z.array(z.string())]),
);

export const auditEventRecord = z.object({
  id: z.number(),
  action: z.string(),
  actor: actorSchema,
  productId: z.number().nullable(),
  licenseId: z.number().nullable(),
  details: auditDetails,
  /** The name of its site or machine. It opens with its licence's history key, and no other. */
  encryptedPlace: z.string().nullable().default(null),
  createdAt: z.number(),
  deleteAt: ttl,
});

export type Actor = z.infer<typeof actorSchema>;
export type AuditEvent = z.infer<typeof auditEventRecord>;

export const OPERATOR: Actor = { type: "operator", id: null };
export const CUSTOMER: Actor = { type: "customer", id: null };
export const SYSTEM: Actor = { type: "system", id: null };

/** Shows that a commit with no audit row went through, should its reply be lost. */
export const commitMarkRecord = z.object({ createdAt: z.number(), deleteAt: ttl });

export type CommitMark = z.infer<typeof commitMarkRecord>;
