import { z } from "zod";
import { ttl } from "../firestore";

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
