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
