import { z } from "zod";
import { ttl } from "../db/client";

/** From least to most. */
export const LEVELS = ["read", "write", "admin"] as const;
export type Level = (typeof LEVELS)[number];

export const apiKeyRecord = z.object({
  id: z.number(),
  hash: z.string(),
  prefix: z.string(),
  creatorId: z.string(),
  name: z.string(),
  permissions: z.enum(LEVELS),
  /** True only where `admin` was asked for, not where it came by default. */
  managesKeys: z.boolean(),
  productId: z.number().nullable(),
  active: z.boolean(),
  lastUsedAt: z.number().nullable(),
  createdAt: z.number(),
});

export type ApiKey = z.infer<typeof apiKeyRecord>;

const lifetime = { expiresAt: z.number(), deleteAt: ttl };

/** Stored under its token's hash. Each kind is checked against what it was started with. */
export const sessionRecord = z.discriminatedUnion("kind", [
  z.object({ kind: z.literal("operator"), secretMark: z.string(), ...lifetime }),
  z.object({ kind: z.literal("key"), keyHash: z.string(), ...lifetime }),
  z.object({
    /** A link is an emailed token, good for one thing: becoming a customer's sign-in. */
    kind: z.enum(["link", "customer"]),
    creatorId: z.string(),
    person: z.string(),
    /** The address's `personHashes`. Null in an older session, which has `person` alone. */
    hashes: z.array(z.string()).nullable().default(null),
    ...lifetime,
  }),
]);

export type Session = z.infer<typeof sessionRecord>;
