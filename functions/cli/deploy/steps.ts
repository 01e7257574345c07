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

export function stepIf(isNeeded: unknown, title: string, run: DeployStep["run"]): DeployStep[] {
  return isNeeded ? [{ title, run }] : [];
}

const MAX_TRIES = 4;

/** Quotas refill, and new roles and accounts take a while to spread. Each pause is twice the last. */
export async function withRetry(pause: number, work: () => Promise<void>): Promise<void> {
  for (let tried = 1; ; tried++) {
    try {
      return await work();
    } catch (error) {
      if (tried === MAX_TRIES) throw error;
      const seconds = pause * 2 ** (tried - 1);
      console.log(`${messageOf(error)} Try ${tried + 1} of ${MAX_TRIES} starts in ${seconds} s.`);
      await sleep(seconds * SECOND);
    }
  }
}

// The steps that give a project what a rollout needs. A project that has it all gets none.

async function grantRoles(project: Project, pause: number): Promise<void> {
  let refusal: unknown;
  await withRetry(pause, async () => {
    try {
      // Asked again, as turning on the APIs may have made the account, and made it an Editor.
      for (const missing of await fetchMissingGrants(project)) await applyGrant(missing);
    } catch (error) {
      if (statusOf(error) !== 403) throw error;
      refusal = error;
    }
  });
  if (!refusal) return;
  const lines = (await fetchMissingGrants(project)).map(gcloudCommandOf).join("\n");
  const remedy = `${messageOf(refusal)}\nAsk an Owner of the project to run:\n${lines}`;
  // A deployment that runs may hold the same rights through a group or a folder.
  if (!gatewayOf(project.functions)) throw new Error(remedy);
  console.log(remedy);
}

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

// The steps that bring a prepared project to this release. What is up to date gets none.

const namesOf = (functions: { name: string }[]): string =>
  functions.map(({ name }) => name).join(", ");

export function rolloutSteps(
  release: Artifacts,
  project: Project,
  plan: DeployPlan,
  pause: number,
): DeployStep[] {
  const stage = stageFor(release, project, plan);
  const pending = outdatedFunctions(plan.functions, project.functions);
  const { essential, batches } = inBatches(pending);
  const scheduled = essential.filter(({ endpoint }) => endpoint.scheduleTrigger);
  const pages = RELEASE_PREFIX + digestOf([release.pagesDigest, stage.config.hosting]);
  const rules = ["firestore", ...(project.hasDefaultBucket ? ["storage"] : [])];
  const unwanted = obsoleteFunctions(plan, project.functions);
  const isMoved = ({ name }: DeployedFunction): boolean => functionNamesOf(release).includes(name);

  async function deployFunctions(batch: PlannedFunction[]): Promise<void> {
    let left = batch;
    await withRetry(pause, async () => {
      try {
        // --force accepts the cost of --warm, and the clean-up policy for build images.
        await stage.deploy(
          left.map(({ name }) => `functions:${CODEBASE}:${name}`),
          "--force",
        );
      } catch (error) {
        const failed = outdatedFunctions(
          left,
          await fetchDeployedFunctions(project.id, functionNamesOf(release)),
        );
        if (failed.length > 0) left = failed;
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

  const deletion = (functions: DeployedFunction[], why: string): DeployStep[] =>
    stepIf(functions.length, `Delete ${namesOf(functions)}, ${why}`, async () => {
      for (const found of functions)
        await withRetry(pause, () => deleteFunction(project.id, found));
    });

  return [
    {
      title: "Deploy the rules and indexes",
      run: () => withRetry(pause, () => stage.deploy(rules)),
    },
    ...stepIf(essential.length, `Deploy ${namesOf(essential)}`, () => deployFunctions(essential)),
    ...stepIf(project.site?.releaseMessage !== pages, "Deploy Hosting", async () => {
      await withRetry(pause, () => stage.deployHosting(pages));
      console.log(`\nKeyward is working at ${project.site?.url}/admin/`);
    }),
    // So that the doctor need not wait for its turn.
    ...stepIf(scheduled.length, `Run ${namesOf(scheduled)} once`, async () => {
      for (const wanted of scheduled) await withRetry(pause, () => runSchedule(project.id, wanted));
    }),
    ...deletion(
      unwanted.filter((found) => !isMoved(found)),
      "which this release no longer has",
    ),
    ...batches.map(batchStep),
    ...deletion(unwanted.filter(isMoved), "from the old region"),
  ];
}
