import { MINUTE } from "../../src/shared/time";
import { DEPLOY_AGAIN, fail, type Finding, ok, type Patient, wait } from "./finding";

/** Three turns of the schedule. */
const OVERDUE = 15 * MINUTE;
/** The gateway and maintenance are deployed together, but not in the same instant. */
const ROLLOUT = 2 * MINUTE;

const NEXT_RUN = "It runs every five minutes.";
const SCHEDULER = `Check in Cloud Scheduler that its job exists and is not paused, and read the maintenance function's log. ${DEPLOY_AGAIN}`;

/** `indexesReadyAt` is by `performance.now()`: the time before which some were still building. */
export async function checkMaintenance({ api }: Patient, indexesReadyAt: number): Promise<Finding> {
  const { maintenance: run, build, ...times } = await api.call("diagnose");
  // All by the server's clock, as this machine's may be wrong.
  const since = (time: string): number => Date.parse(times.now) - Date.parse(time);
  const isNew = since(times.firstUsedAt) < OVERDUE;

  if (!run)
    return isNew ? wait("It has not run yet.", NEXT_RUN) : fail("It has never run.", SCHEDULER);
  if (since(run.ranAt) > OVERDUE) return fail(`It has not run since ${run.ranAt}.`, SCHEDULER);
  if (run.build !== build) {
    const hasRunSinceDeploy = since(times.instanceStartedAt) - since(run.ranAt) > ROLLOUT;
    return hasRunSinceDeploy
      ? fail("It runs another build than the gateway.", DEPLOY_AGAIN)
      : wait("This build of it has not run yet.", NEXT_RUN);
  }
  if (run.failedSteps.length > 0) {
    const detail = `These steps failed: ${run.failedSteps.join(", ")}.`;
    const ranTooSoon = performance.now() - since(run.ranAt) < indexesReadyAt;
    return isNew || ranTooSoon
      ? wait(detail, `They need the indexes, which take some minutes to build. ${NEXT_RUN}`)
      : fail(detail, 'Search the functions\' log for "maintenance step failed".');
  }
  return ok(`It last ran at ${run.ranAt}.`);
}
