// The top-level collections that several modules use. `turns`, `rateBuckets`, `checkups` and
// `keySweeps` are each beside their one user. A creator's own are in auth/creator-data.ts, and are
// reached only through a `Scope`.
import type { CollectionReference, DocumentReference } from "@google-cloud/firestore";
import type { z } from "zod";
import { collection } from "../db/client";
import {
  type ApiKey,
  apiKeyRecord,
  type IdempotencyRecord,
  idempotencyRecord,
  type Session,
  sessionRecord,
} from "./access";
import { type AuditEvent, auditEventRecord, type CommitMark, commitMarkRecord } from "./audit";
import { licenseIdRecord } from "./license";
import { type SlugOwner, slugRecord } from "./product";
import { type SeatSweep, seatSweepRecord } from "./seat";
import { type Creator, creatorRecord, maintenanceRecord, type MaintenanceRun } from "./settings";

export const creators = (): CollectionReference<Creator> => collection("creators", creatorRecord);

export const apiKeys = (): CollectionReference<ApiKey> => collection("apiKeys", apiKeyRecord);

export const slugs = (): CollectionReference<SlugOwner> => collection("slugs", slugRecord);

export const licenseIds = (): CollectionReference<z.infer<typeof licenseIdRecord>> =>
  collection("licenseIds", licenseIdRecord);

export const seatSweeps = (): CollectionReference<SeatSweep> =>
  collection("seatSweeps", seatSweepRecord);

/** The audit log of changes that belong to no creator. */
export const deploymentAuditLog = (): CollectionReference<AuditEvent> =>
  collection("auditEvents", auditEventRecord);

export const maintenanceDoc = (): DocumentReference<MaintenanceRun> =>
  collection("deployment", maintenanceRecord).doc("maintenance");

export const commitMarks = (): CollectionReference<CommitMark> =>
  collection("commitMarks", commitMarkRecord);

export const sessions = (): CollectionReference<Session> => collection("sessions", sessionRecord);

export const idempotencyRecords = (): CollectionReference<IdempotencyRecord> =>
  collection("receipts", idempotencyRecord);
