// Where a creator's webhook endpoints and deliveries are stored, and for how long.
import {
  type CollectionReference,
  type DocumentReference,
  Timestamp,
} from "@google-cloud/firestore";
import { DAY } from "../../../shared/time";
import type { CreatorData } from "../../auth/creator-data";
import {
  deliveryRecord,
  endpointsRecord,
  type WebhookDelivery,
  type WebhookEndpoints,
} from "../../records/webhook";

export const ENDPOINTS_COLLECTION = "webhooks";
export const DELIVERIES_COLLECTION = "webhookDeliveries";

/**
 * The most endpoints that a creator can have. Each adds about 2 kB to a commit for every audit row:
 * see `test/webhooks/bulk.test.ts`.
 */
export const MAX_ENDPOINTS = 10;

const RETRY_PERIOD = 3 * DAY;
const RETENTION = 30 * DAY;

export function endpointsDoc(data: CreatorData): DocumentReference<WebhookEndpoints> {
  return data.collection(ENDPOINTS_COLLECTION, endpointsRecord).doc("endpoints");
}

export function deliveriesOf(data: CreatorData): CollectionReference<WebhookDelivery> {
  return data.collection(DELIVERIES_COLLECTION, deliveryRecord);
}

/** The fields of a delivery whose tries begin, or begin again. */
export function waitingFields(
  now: number,
): Pick<WebhookDelivery, "status" | "failures" | "giveUpAt" | "deleteAt"> {
  return { status: "waiting", failures: 0, giveUpAt: now + RETRY_PERIOD, deleteAt: null };
}

/** The fields of a delivery whose tries are over. */
export function finishedFields(
  delivered: boolean,
): Pick<WebhookDelivery, "status" | "dueAt" | "deleteAt"> {
  const deleteAt = Timestamp.fromMillis(Date.now() + RETENTION);
  return { status: delivered ? "delivered" : "given_up", dueAt: null, deleteAt };
}
