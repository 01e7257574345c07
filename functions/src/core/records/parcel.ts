import { z } from "zod";

/** What every record in an outbox has. See `core/outbox.ts`. */
export const parcelRecord = z.object({
  id: z.number(),
  creatorId: z.string(),
  failures: z.number(),
  /** When maintenance tries it next. Null once it is given up on, and only a person can retry it. */
  dueAt: z.number().nullable(),
  /** Until when a try has it to itself. `dueAt` is pushed as far, to keep it out of queries. */
  claimedUntil: z.number().default(0),
  createdAt: z.number(),
});

export type Parcel = z.infer<typeof parcelRecord>;
