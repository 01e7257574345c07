import { z } from "zod";
import { ttl } from "../firestore";

export const refusedActivation = z.object({
  code: z.enum([
    "license_cancelled",
    "license_suspended",
    "license_expired",
    "fingerprint_mismatch",
    "fingerprint_required",
    "activation_limit_reached",
    "wrong_product",
  ]),
  siteUrl: z.string().nullable(),
  machineFingerprint: z.string().nullable(),
  hostname: z.string().nullable(),
  refusedAt: z.number(),
});

/** Stored under the licence's id and apart from it, so that no change to the licence waits for it. */
export const refusalsRecord = z.object({
  licenseId: z.number(),
  productId: z.number(),
  person: z.string().nullable(),
  /** Newest first. */
  latest: z.array(refusedActivation),
  deleteAt: ttl,
});

export type RefusedActivation = z.infer<typeof refusedActivation>;
export type Refusals = z.infer<typeof refusalsRecord>;
