import { z } from "zod";
import type { Scope } from "../../core/auth/scope";
import { creators, maintenanceDoc } from "../../core/collections";
import { deploymentDoc, requireOwnDatabase } from "../../core/deployment";
import { codeOf } from "../../core/errors";
import { countOf, inTime, readOne } from "../../core/firestore";
import type { Deployment } from "../../core/records/settings";
import { HOUR, iso } from "../../core/time";
import { packageStore } from "../releases/package-store";
import { webhookFaults } from "../webhooks/webhook-faults";
import { mailHealth } from "./mail-health";
import { stripeFaults } from "./stripe-faults";

export const checkView = z.object({
  name: z.string(),
  status: z.enum(["pass", "fail"]),
  detail: z.string().optional(),
});

export type Check = z.infer<typeof checkView>;
type Finding = Omit<Check, "name">;

export interface Inspection {
  settings: Deployment;
  /** Limits what is looked at, and told, to one creator. */
  scope?: Scope;
  /** Whether to go so far as to sign in to the mail server. */
  thorough: boolean;
}

const MAINTENANCE_PATIENCE = HOUR;

const pass = (detail: string): Finding => ({ status: "pass", detail });
const fail = (detail: string): Finding => ({ status: "fail", detail });

/** The write is the request's own, to its rate bucket. */
async function database(): Promise<Finding> {
  return (await readOne(deploymentDoc()))
    ? pass("Reads and writes work.")
    : fail("The settings are gone.");
}

async function fileStorage(): Promise<Finding> {
  const isSetUp = await (await packageStore()).check();
  return pass(isSetUp ? "Packages can be stored." : "Not set up.");
}

async function stripeWebhook({ scope }: Inspection): Promise<Finding> {
  const own = await scope?.settings();
  const faults = await stripeFaults(scope, own);
  if (faults.length > 0) return fail(faults.join(" "));
  const connected = own
    ? own.sealedStripeWebhookSecret !== null
    : (await countOf(creators().where("sealedStripeWebhookSecret", ">", "").limit(1))) > 0;
  return pass(connected ? "No event is failing." : "Not set up.");
}

async function mail({ settings, scope, thorough }: Inspection): Promise<Finding> {
  const { faults, note } = await mailHealth(settings, scope, thorough);
  return faults.length > 0 ? fail(faults.join(" ")) : pass(note);
}

/** Not for the public: one creator's endpoint must not be able to raise the server's alarm. */
async function webhooks({ scope, thorough }: Inspection): Promise<Finding | undefined> {
  const faults = scope || thorough ? await webhookFaults(scope) : undefined;
  return faults && (faults.length > 0 ? fail(faults.join(" ")) : pass("No event was given up on."));
}

async function masterKey({ settings }: Inspection): Promise<Finding> {
  // The cached settings have passed this test already, so it takes the stored ones.
  requireOwnDatabase((await readOne(deploymentDoc())) ?? settings);
  return pass("It matches the database.");
}

async function maintenance({ settings }: Inspection): Promise<Finding> {
  const run = await readOne(maintenanceDoc());
  const isLate = Date.now() - (run?.ranAt ?? settings.createdAt) > MAINTENANCE_PATIENCE;
  if (!run) return isLate ? fail("It has never run.") : pass("It has not run yet.");
  if (run.failedSteps.length > 0) return fail(`These steps failed: ${run.failedSteps.join(", ")}.`);
  return (isLate ? fail : pass)(`It last ran at ${iso(run.ranAt)}.`);
}

/** A check that finds nothing to look at is left out. */
const CHECKS: Record<string, (inspection: Inspection) => Promise<Finding | undefined>> = {
  database,
  file_storage: fileStorage,
  stripe_webhook: stripeWebhook,
  mail,
  master_key: masterKey,
  maintenance,
  webhooks,
};

export async function runChecks(inspection: Inspection): Promise<Check[]> {
  const checks = await Promise.all(
    Object.entries(CHECKS).map(async ([name, check]) => {
      const finding = await inTime(check(inspection)).catch((error: unknown) =>
        fail(`The check failed (${String(codeOf(error) ?? "no code")}).`),
      );
      return finding ? [{ name, ...finding }] : [];
    }),
  );
  return checks.flat();
}
