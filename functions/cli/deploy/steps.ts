// The steps of a deploy: first those that prepare the project, then those that roll the release
// out. What is done already gets no step, so a second run does only what is left.
import { setTimeout as sleep } from "node:timers/promises";
import { SECOND } from "../../src/shared/time";
import { messageOf } from "../errors";
import { type Artifacts, digestOf, functionNamesOf } from "./artifacts";
import {
  CODEBASE,
  deleteFunction,
  type DeployedFunction,
  fetchDeployedFunctions,
  runSchedule,
} from "./deployed";
import { statusOf } from "./google";
import {
  type DeployPlan,
  inBatches,
  obsoleteFunctions,
  outdatedFunctions,
  type PlannedFunction,
} from "./plan";
import { gatewayOf, type Project } from "./project";
import {
  addUploadRule,
  enableApis,
  ensureSecret,
  ensureSite,
  hasUploadRule,
  RELEASE_PREFIX,
  SECRET_NAMES,
} from "./resources";
import { applyGrant, fetchMissingGrants, gcloudCommandOf } from "./roles";
import { stageFor } from "./stage";

export interface DeployStep {
  title: string;
  run(): Promise<void>;
  /** What the owner should know if it fails. */
  ifFailed?: string;
}

/** One step if `isNeeded` is truthy, and otherwise none. */
export function stepIf(isNeeded: unknown, title: string, run: DeployStep["run"]): DeployStep[] {
  return isNeeded ? [{ title, run }] : [];
}

const MAX_TRIES = 4;

/**
 * Tries `work` up to four times. It waits `pause` seconds, and twice as long each time after, as
 * quotas refill and new roles and accounts take a while to spread.
 */
export async function withRetry(pause: number, work: () => Promise<void>): Promise<void> {
  for (let attempt = 1; ; attempt++) {
    try {
      return await work();
    } catch (error) {
      if (attempt === MAX_TRIES) throw error;
      const seconds = pause * 2 ** (attempt - 1);
      console.log(`${messageOf(error)} Try ${attempt + 1} of ${MAX_TRIES} starts in ${seconds} s.`);
      await sleep(seconds * SECOND);
    }
  }
}

/** Grants the missing roles. If this account may not, it gives the commands for an Owner to run. */
async function grantRoles(project: Project, pause: number): Promise<void> {
  let denied: unknown;
  await withRetry(pause, async () => {
    try {
      // Fetched again, as turning on the APIs may have made the account, and made it an Editor.
      for (const missing of await fetchMissingGrants(project)) await applyGrant(missing);
    } catch (error) {
      if (statusOf(error) !== 403) throw error;
      denied = error;
    }
  });
  if (!denied) return;
  const lines = (await fetchMissingGrants(project)).map(gcloudCommandOf).join("\n");
  const remedy = `${messageOf(denied)}\nAsk an Owner of the project to run:\n${lines}`;
  // Only a first deploy stops: a running one may hold the same rights through a group or folder.
  if (!gatewayOf(project.functions)) throw new Error(remedy);
  console.log(remedy);
}

/** The steps that give a project its APIs, roles, secrets, site and CORS rule. */
export function preparationSteps(project: Project, pause: number): DeployStep[] {
  const { id, disabledApis, missingGrants: grants, bucket, settings } = project;
  return [
    ...stepIf(disabledApis.length, `Turn on the APIs ${disabledApis.join(", ")}`, () =>
      enableApis(id, disabledApis),
    ),
    ...stepIf(
      grants.length,
      `Give ${grants[0]?.account} the roles ${grants.map(({ role }) => role).join(", ")}`,
      () => grantRoles(project, pause),
    ),
    ...SECRET_NAMES.flatMap((name) =>
      stepIf(!project.secrets[name], `Create the secret ${name}, only if it is missing`, () =>
        ensureSecret(id, name),
      ),
    ),
    ...stepIf(!project.site, "Create a Hosting site, only if it is missing", () =>
      ensureSite(id, settings.HOSTING_SITE),
    ),
    ...(bucket
      ? stepIf(!hasUploadRule(bucket), `Let browsers upload to ${bucket.name} by signed URL`, () =>
          addUploadRule(bucket),
        )
      : []),
  ];
}

const namesOf = (functions: { name: string }[]): string =>
  functions.map(({ name }) => name).join(", ");

/** The steps that bring a prepared project to this release. */
export function rolloutSteps(
  artifacts: Artifacts,
  project: Project,
  plan: DeployPlan,
  pause: number,
): DeployStep[] {
  const stage = stageFor(artifacts, project, plan);
  const pending = outdatedFunctions(plan.functions, project.functions);
  const { essential, batches } = inBatches(pending);
  const scheduled = essential.filter(({ endpoint }) => endpoint.scheduleTrigger);
  const hostingMessage = RELEASE_PREFIX + digestOf([artifacts.pagesDigest, stage.config.hosting]);
  const rules = ["firestore", ...(project.hasDefaultBucket ? ["storage"] : [])];
  const obsolete = obsoleteFunctions(plan, project.functions);
  const isMoved = ({ name }: DeployedFunction): boolean =>
    functionNamesOf(artifacts).includes(name);

  /** Deploys a batch. A retry takes only the functions that failed. */
  async function deployFunctions(batch: PlannedFunction[]): Promise<void> {
    let remaining = batch;
    await withRetry(pause, async () => {
      try {
        // --force accepts the cost of --warm, and the clean-up policy for build images.
        await stage.deploy(
          remaining.map(({ name }) => `functions:${CODEBASE}:${name}`),
          "--force",
        );
      } catch (error) {
        const failed = outdatedFunctions(
          remaining,
          await fetchDeployedFunctions(project.id, functionNamesOf(artifacts)),
        );
        if (failed.length > 0) remaining = failed;
        throw error;
      }
    });
  }

  function batchStep(batch: PlannedFunction[]): DeployStep {
    const after = batches.slice(batches.indexOf(batch) + 1).flat().length;
    const done = `${plan.functions.length - after} of ${plan.functions.length}`;
    return {
      title: `Deploy ${namesOf(batch)} (${done} functions)`,
      run: () => deployFunctions(batch),
      ifFailed:
        `Keyward is working at ${project.site?.url}. At their own URLs, the functions not yet ` +
        "deployed are missing, or keep their old code and secrets. If a quota was the cause, " +
        "wait a while, or ask Google for more Cloud Run CPU in the region.",
    };
  }

  const deletionSteps = (functions: DeployedFunction[], reason: string): DeployStep[] =>
    stepIf(functions.length, `Delete ${namesOf(functions)}, ${reason}`, async () => {
      for (const found of functions)
        await withRetry(pause, () => deleteFunction(project.id, found));
    });

  return [
    {
      title: "Deploy the rules and indexes",
      run: () => withRetry(pause, () => stage.deploy(rules)),
    },
    ...stepIf(essential.length, `Deploy ${namesOf(essential)}`, () => deployFunctions(essential)),
    ...stepIf(project.site?.releaseMessage !== hostingMessage, "Deploy Hosting", async () => {
      await withRetry(pause, () => stage.deployHosting(hostingMessage));
      console.log(`\nKeyward is working at ${project.site?.url}/admin/`);
    }),
    // Runs maintenance now, so that the doctor need not wait for its schedule.
    ...stepIf(scheduled.length, `Run ${namesOf(scheduled)} once`, async () => {
      for (const planned of scheduled)
        await withRetry(pause, () => runSchedule(project.id, planned));
    }),
    ...deletionSteps(
      obsolete.filter((found) => !isMoved(found)),
      "which this release no longer has",
    ),
    ...batches.map(batchStep),
    ...deletionSteps(obsolete.filter(isMoved), "from the old region"),
  ];
}
