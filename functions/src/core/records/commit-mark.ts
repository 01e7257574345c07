import { z } from "zod";
import { ttl } from "../firestore";

/** Shows that a commit with no audit row went through, should its reply be lost. */
export const commitMarkRecord = z.object({ createdAt: z.number(), deleteAt: ttl });

export type CommitMark = z.infer<typeof commitMarkRecord>;
