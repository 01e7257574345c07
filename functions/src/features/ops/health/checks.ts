import { z } from "zod";
import type { Scope } from "../../../core/auth/scope";
import { unseal } from "../../../core/crypto/secrets";
import { withDeadline } from "../../../core/db/client";
import { loadCount, loadOne } from "../../../core/db/reads";
import { deploymentDoc, requireCompatibleDatabase } from "../../../core/deployment";
import { creators, maintenanceDoc } from "../../../core/records/collections";
import type { Creator, Deployment, MaintenanceRun } from "../../../core/records/settings";
import type { WebhookEndpoint } from "../../../core/records/webhook";
import { codeOf } from "../../../shared/errors";
import { HOUR, iso } from "../../../shared/time";
import { smtpWarnings } from "../../email/transport";
import { packageStore } from "../../releases/storage/package-store";
import { checkMail } from "./mail";
import { loadStripeFaults } from "./stripe";
import { tryLoadWebhookFaults } from "./webhooks";

const checkView = z.object({
  name: z.string(),
  status: z.enum(["pass", "fail"]),
  detail: z.string().optional(),
});

export const healthView = z.object({
  status: z.enum(["healthy", "degraded", "unhealthy"]),
  checks: z.array(checkView),
  warnings: z.array(z.string()).optional().describe("For the operator: what works, but is unsafe"),
});

export type HealthCheck = z.infer<typeof checkView>;
type Finding = Omit<HealthCheck, "name">;

export interface CheckOptions {
  settings: Deployment;
  /** Limits what is looked at, and told, to one creator. */
  scope?: Scope;
  /** Whether to go so far as to sign in to the mail server. */
  thorough: boolean;
  /** Given by the overview, which must be quick. It finds the same faults, and counts fewer of them. */
  preloaded?: Preloaded;
}

/** What the overview has just read. */
interface Preloaded {
  deployment: Deployment | undefined;
  maintenance: MaintenanceRun | undefined;
  creator: Creator;
  webhooks: WebhookEndpoint[];
}

const MAINTENANCE_PATIENCE = HOUR;
const VITAL = ["database", "master_key"];

const pass = (detail: string): Finding => ({ status: "pass", detail });
const fail = (detail: string): Finding => ({ status: "fail", detail });

/** The write is the request's own, to its rate bucket. */
async function database({ preloaded: glance }: CheckOptions): Promise<Finding> {
  return (glance?.deployment ?? (await loadOne(deploymentDoc())))
    ? pass("Reads and writes work.")
    : fail("The settings are gone.");
}

async function fileStorage(): Promise<Finding> {
  const isSetUp = await (await packageStore()).check();
  return pass(isSetUp ? "Packages can be stored." : "Not set up.");
}

async function stripeWebhook({ scope, preloaded: glance }: CheckOptions): Promise<Finding> {
  const own = scope && (glance?.creator ?? (await scope.loadSettings()));
  const faults = await loadStripeFaults({ scope, isBrief: !!glance }, own);
  if (faults.length > 0) return fail(faults.join(" "));
  const connected = own
    ? own.sealedStripeWebhookSecret !== null
    : (await loadCount(creators().where("sealedStripeWebhookSecret", ">", "").limit(1))) > 0;
  return pass(connected ? "No event is failing." : "Not set up.");
}

async function mail({
  settings,
  scope,
  thorough,
  preloaded: glance,
}: CheckOptions): Promise<Finding> {
  const { faults, note } = await checkMail(settings, scope, thorough, !!glance);
  return faults.length > 0 ? fail(faults.join(" ")) : pass(note);
}

/** Not for the public: one creator's endpoint must not be able to raise the server's alarm. */
async function webhooks({
  scope,
  thorough,
  preloaded: glance,
}: CheckOptions): Promise<Finding | undefined> {
  const faults =
    scope || thorough ? await tryLoadWebhookFaults(scope, glance?.webhooks) : undefined;
  return faults && (faults.length > 0 ? fail(faults.join(" ")) : pass("No event was given up on."));
}

async function masterKey({ settings, preloaded: glance }: CheckOptions): Promise<Finding> {
  // The cached settings have passed this test already, so it takes the stored ones.
  requireCompatibleDatabase(glance?.deployment ?? (await loadOne(deploymentDoc())) ?? settings);
  return pass("It matches the database.");
}

async function maintenance({ settings, preloaded: glance }: CheckOptions): Promise<Finding> {
  const run = glance ? glance.maintenance : await loadOne(maintenanceDoc());
  const isLate = Date.now() - (run?.ranAt ?? settings.createdAt) > MAINTENANCE_PATIENCE;
  if (!run) return isLate ? fail("It has never run.") : pass("It has not run yet.");
  if (run.failedSteps.length > 0) return fail(`These steps failed: ${run.failedSteps.join(", ")}.`);
  return (isLate ? fail : pass)(`It last ran at ${iso(run.ranAt)}.`);
}

/** A check that finds nothing to look at is left out. */
const CHECKS: Record<string, (inspection: CheckOptions) => Promise<Finding | undefined>> = {
  database,
  file_storage: fileStorage,
  stripe_webhook: stripeWebhook,
  mail,
  master_key: masterKey,
  maintenance,
  webhooks,
};

export async function runHealthChecks(inspection: CheckOptions): Promise<HealthCheck[]> {
  const checks = await Promise.all(
    Object.entries(CHECKS).map(async ([name, check]) => {
      const finding = await withDeadline(check(inspection)).catch((error: unknown) =>
        fail(`The check failed (${String(codeOf(error) ?? "no code")}).`),
      );
      return finding ? [{ name, ...finding }] : [];
    }),
  );
  return checks.flat();
}

export function healthStatusOf(checks: HealthCheck[]): z.infer<typeof healthView>["status"] {
  const failed = checks.filter(({ status }) => status === "fail");
  if (failed.some(({ name }) => VITAL.includes(name))) return "unhealthy";
  return failed.length > 0 ? "degraded" : "healthy";
}

export function warningsOf({ sealedSmtpUrl }: Deployment): string[] {
  return smtpWarnings(sealedSmtpUrl && unseal(sealedSmtpUrl));
}
