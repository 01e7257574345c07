import { MINUTE, SECOND } from "../../src/shared/time";
import { Api } from "../api";
import type { Target } from "../target";
import { checkCookie, explainLockout } from "./access";
import { checkAddress } from "./address";
import { withCheckup } from "./checkup";
import { fail, messageOf, ok, type Patient, READ_THE_LOG } from "./finding";
import { checkFunctions } from "./functions";
import { checkIndexes } from "./indexes";
import { checkMaintenance } from "./maintenance";
import { checkPackages } from "./packages";
import { checkRace } from "./race";
import { type Outcome, Report } from "./report";

/** Hosting gives up on a function after a minute. */
const TIMEOUT = 70 * SECOND;

export interface DoctorOptions extends Target {
  /** Each deployed function's own URL, by name. Without it, the gateway says where to look. */
  functionUrls?: Record<string, string>;
  /** How long to wait for indexes to build and maintenance to run. None by default. */
  waitMinutes?: number;
  print?: (line: string) => void;
}

async function runChecks(patient: Patient, report: Report, patience: number): Promise<void> {
  await report.run("cookie", () => checkCookie(patient));
  await report.run("address", () => checkAddress(patient));
  await report.run("functions", () => checkFunctions(patient));
  const deadline = performance.now() + patience;
  const waitedForIndexes = await report.settle("indexes", () => checkIndexes(patient), deadline);
  const indexesReadyAt = waitedForIndexes ? performance.now() : -Infinity;
  await report.settle("maintenance", () => checkMaintenance(patient, indexesReadyAt), deadline);
  await withCheckup(patient.api, async (claim) => {
    await report.run("packages", () => checkPackages(patient, claim));
    await report.run("activations", () => checkRace(patient, claim));
  }).catch((error: unknown) => {
    const remedy = `Maintenance deletes what is left of it after 15 minutes. ${READ_THE_LOG}`;
    report.add("test product", fail(messageOf(error), remedy));
  });
}

/** Checks a server from outside. */
export async function examine(options: DoctorOptions): Promise<Outcome> {
  const { url, secret, functionUrls, waitMinutes = 0, print = console.log } = options;
  const api = new Api({ url, secret }, { timeout: TIMEOUT });
  const stranger = new Api({ url }, { timeout: TIMEOUT });
  const report = new Report(print);
  print(`Checking ${api.url}\n`);

  const gateway = await api.call("diagnose").catch(async (error: unknown) => {
    report.add("authorization", await explainLockout(error, stranger, secret));
  });
  if (gateway) {
    report.add("authorization", ok("The admin secret reaches Keyward in its header."));
    await runChecks({ api, stranger, gateway, functionUrls }, report, waitMinutes * MINUTE);
  }
  return report.conclude();
}

/** Whether nothing failed. A deploy is no failure because its indexes are still building. */
export async function runDoctor(options: DoctorOptions): Promise<boolean> {
  return (await examine(options)) !== "failed";
}
