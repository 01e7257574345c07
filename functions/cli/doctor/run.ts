import { MINUTE, SECOND } from "../../src/shared/time";
import { ApiClient, type ServerTarget } from "../api";
import { messageOf } from "../errors";
import { checkAddress, checkCookie, explainLockout } from "./access";
import { checkActivations, checkPackages, withCheckup } from "./checkup";
import { checkFunctions } from "./functions";
import { checkIndexes, checkMaintenance } from "./readiness";
import {
  type Deployment,
  type DoctorOutcome,
  DoctorReport,
  fail,
  ok,
  READ_THE_LOG,
} from "./report";

/** Hosting gives up on a function after a minute. */
const TIMEOUT = 70 * SECOND;

export interface DoctorOptions extends ServerTarget {
  /** Each deployed function's own URL, by name. Without it, the gateway says where to look. */
  functionUrls?: Record<string, string>;
  /** How long to wait for indexes to build and maintenance to run. None by default. */
  waitMinutes?: number;
  print?: (line: string) => void;
}

async function runChecks(
  patient: Deployment,
  report: DoctorReport,
  patience: number,
): Promise<void> {
  await report.run("cookie", () => checkCookie(patient));
  await report.run("address", () => checkAddress(patient));
  await report.run("functions", () => checkFunctions(patient));
  const deadline = performance.now() + patience;
  const waitedForIndexes = await report.poll("indexes", () => checkIndexes(patient), deadline);
  const indexesReadyAt = waitedForIndexes ? performance.now() : -Infinity;
  await report.poll("maintenance", () => checkMaintenance(patient, indexesReadyAt), deadline);
  await withCheckup(patient.api, async (claim) => {
    await report.run("packages", () => checkPackages(patient, claim));
    await report.run("activations", () => checkActivations(patient, claim));
  }).catch((error: unknown) => {
    const remedy = `Maintenance deletes what is left of it after 15 minutes. ${READ_THE_LOG}`;
    report.add("test product", fail(messageOf(error), remedy));
  });
}

/** Checks a server from outside. */
export async function checkServer(options: DoctorOptions): Promise<DoctorOutcome> {
  const { url, secret, functionUrls, waitMinutes = 0, print = console.log } = options;
  const api = new ApiClient({ url, secret }, { timeout: TIMEOUT });
  const stranger = new ApiClient({ url }, { timeout: TIMEOUT });
  const report = new DoctorReport(print);
  print(`Checking ${api.url}\n`);

  const gateway = await api.call("diagnose").catch(async (error: unknown) => {
    report.add("authorization", await explainLockout(error, stranger, secret));
  });
  if (gateway) {
    report.add("authorization", ok("The admin secret reaches Keyward in its header."));
    await runChecks(
      { api, anonymous: stranger, gateway, functionUrls },
      report,
      waitMinutes * MINUTE,
    );
  }
  return report.conclude();
}

/** Whether nothing failed. A deploy is no failure because its indexes are still building. */
export async function runDoctor(options: DoctorOptions): Promise<boolean> {
  return (await checkServer(options)) !== "failed";
}
