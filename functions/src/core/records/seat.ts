import { z } from "zod";
import { ttl } from "../db/client";

/** One activation: a licence's use at one installation, which is a site or a machine. */
export const seatRecord = z.object({
  id: z.number(),
  /** The seat's document id: a hash of the licence key's hash and the installation. */
  slot: z.string(),
  licenseId: z.number(),
  productId: z.number(),
  /** Its generation. The seat is held only while this is its licence's `seatRound`. */
  round: z.number(),
  siteUrl: z.string().nullable(),
  /** The path of the site that took it. Null for a machine, and in format 1. */
  folder: z.string().nullable().default(null),
  machineFingerprint: z.string().nullable(),
  hostname: z.string().nullable(),
  serverFingerprint: z.string().nullable(),
  isDevSite: z.boolean(),
  /** When a floating seat's lease ends. Null for a seat that lasts until it is freed. */
  leaseEndsAt: z.number().nullable(),
  /** When its last licence file lapses. Until then only staff can free it. */
  airGapUntil: z.number().nullable().default(null),
  activatedAt: z.number(),
  lastSeenAt: z.number(),
  /** The version that its software last reported. Null if it never has. */
  version: z.string().nullable().default(null),
  /** How often that changed on one day, counted from 1970. */
  versionChanges: z.object({ day: z.number(), count: z.number() }).nullable().default(null),
  /** For queries alone. Empty on an older seat, until it is next seen. */
  searchTerms: z.array(z.string()).default([]),
});

/** A clean-up job: a licence has more freed seats than one transaction could delete. */
export const seatSweepRecord = z.object({
  creatorId: z.string(),
  licenseId: z.number(),
  /** Seats of an earlier generation than this are to be deleted. */
  belowRound: z.number(),
});

export type Seat = z.infer<typeof seatRecord>;
export type SeatSweep = z.infer<typeof seatSweepRecord>;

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

/**
 * A licence's latest refused activations, for support. They are stored under its id and apart from
 * it, so that no change to the licence waits for them.
 */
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
