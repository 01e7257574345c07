// Declares the Cloud Functions that index.ts exports, and how large each is. Every instance loads
// this file, so nothing heavy is imported at the top: each function loads its own code on its first
// call.
//
// No region is named, as `keyward deploy` puts the functions beside the database.
import { randomUUID } from "node:crypto";
import { type HttpsFunction, type HttpsOptions, onRequest } from "firebase-functions/v2/https";
import { onSchedule, type ScheduleFunction } from "firebase-functions/v2/scheduler";
import type { OperationName } from "../catalog";
import { SECRETS } from "../core/config";
import { withRequestId } from "../core/log";

/** For the operations that shipped software, buyers and Stripe call, many at once. */
const BUSY: HttpsOptions = {
  secrets: SECRETS,
  invoker: "public",
  memory: "256MiB",
  maxInstances: 10,
};
const BUSY_OPERATIONS: OperationName[] = [
  "validateLicense",
  "activateLicense",
  "deactivateLicense",
  "recordUsage",
  "checkUpdate",
  "downloadRelease",
  "createCheckout",
  "stripeWebhook",
];

/** For the few operations that work through a lot of data. */
const HEAVY: HttpsOptions = { ...BUSY, memory: "512MiB", timeoutSeconds: 540 };
const HEAVY_OPERATIONS: OperationName[] = ["publishRelease", "importLicenses", "exportLicenses"];

/**
 * For all the rest: a sixth of a vCPU, as a new project may run only 20 whole ones. With less than
 * one, an instance can serve only one request at a time.
 */
const RARE: HttpsOptions = { ...BUSY, cpu: "gcf_gen1", concurrency: 1 };

function optionsFor(name: OperationName): HttpsOptions {
  if (HEAVY_OPERATIONS.includes(name)) return HEAVY;
  return BUSY_OPERATIONS.includes(name) ? BUSY : RARE;
}

/** A function that serves one operation at its own URL. */
export function httpsFunction(name: OperationName): HttpsFunction {
  return onRequest(optionsFor(name), async (request, response) => {
    const { exchange } = await import("./exchange");
    const { functionDialect } = await import("./dialect");
    await exchange(request, response, functionDialect(name));
  });
}

/** The function behind Firebase Hosting, which serves every operation in every dialect. */
export function gatewayFunction(): HttpsFunction {
  return onRequest(HEAVY, async (request, response) => {
    const { serveGateway } = await import("./gateway");
    await serveGateway(request, response);
  });
}

export function maintenanceFunction(): ScheduleFunction {
  const options = {
    schedule: "every 5 minutes",
    secrets: SECRETS,
    timeoutSeconds: 300,
    maxInstances: 1,
  };
  return onSchedule(options, async () => {
    const { runMaintenance } = await import("../features/ops/maintenance/run-maintenance");
    await withRequestId(randomUUID(), runMaintenance);
  });
}
