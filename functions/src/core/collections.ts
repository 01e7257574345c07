import type { CollectionReference, DocumentReference } from "@google-cloud/firestore";
import type { z } from "zod";
import { collection } from "./firestore";
import { type ApiKey, apiKeyRecord } from "./records/api-key";
import { type AuditEvent, auditEventRecord } from "./records/audit-event";
import { type CommitMark, commitMarkRecord } from "./records/commit-mark";
import { licenseIdRecord } from "./records/license";
import { type ProductHome, slugRecord } from "./records/product";
import { type Receipt, receiptRecord } from "./records/receipt";
import { type SeatSweep, seatSweepRecord } from "./records/seat";
import { type Session, sessionRecord } from "./records/session";
import {
  type Creator,
  creatorRecord,
  type MaintenanceRun,
  maintenanceRecord,
} from "./records/settings";

// The top-level collections. A creator's own are reached through `Scope` alone.

export const creators = (): CollectionReference<Creator> => collection("creators", creatorRecord);

export const apiKeys = (): CollectionReference<ApiKey> => collection("apiKeys", apiKeyRecord);

export const slugs = (): CollectionReference<ProductHome> => collection("slugs", slugRecord);

export const licenseIds = (): CollectionReference<z.infer<typeof licenseIdRecord>> =>
  collection("licenseIds", licenseIdRecord);

export const seatSweeps = (): CollectionReference<SeatSweep> =>
  collection("seatSweeps", seatSweepRecord);

/** Changes that belong to no creator. */
export const deploymentAuditLog = (): CollectionReference<AuditEvent> =>
  collection("auditEvents", auditEventRecord);

export const maintenanceDoc = (): DocumentReference<MaintenanceRun> =>
  collection("deployment", maintenanceRecord).doc("maintenance");

export const commitMarks = (): CollectionReference<CommitMark> =>
  collection("commitMarks", commitMarkRecord);

export const sessions = (): CollectionReference<Session> => collection("sessions", sessionRecord);

export const receipts = (): CollectionReference<Receipt> => collection("receipts", receiptRecord);
