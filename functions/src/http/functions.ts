import { randomUUID } from "node:crypto";
import { type HttpsFunction, type HttpsOptions, onRequest } from "firebase-functions/v2/https";
import { onSchedule, type ScheduleFunction } from "firebase-functions/v2/scheduler";
import type { OperationName } from "../catalog";
import { SECRETS } from "../core/config";
import { withRequestId } from "../core/log";

// Nothing heavy is imported up here: each function loads its own code on its first call.

// No region is named: `keyward deploy` puts the functions beside the database.

const BUSY: HttpsOptions = {
  secrets: SECRETS,
  invoker: "public",
  memory: "256MiB",
  maxInstances: 10,
};
/** What shipped software, buyers and Stripe call, many at once. */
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

/** A sixth of a vCPU, as a new project may run only 20. Below a whole one, requests cannot overlap. */
const RARE: HttpsOptions = { ...BUSY, cpu: "gcf_gen1", concurrency: 1 };

function optionsFor(name: OperationName): HttpsOptions {
  if (HEAVY_OPERATIONS.includes(name)) return HEAVY;
  return BUSY_OPERATIONS.includes(name) ? BUSY : RARE;
}

export function httpsFunction(name: OperationName): HttpsFunction {
  return onRequest(optionsFor(name), async (request, response) => {
    const { exchange } = await import("./exchange");
    const { functionDialect } = await import("./dialect");
    await exchange(request, response, functionDialect(name));
  });
}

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
