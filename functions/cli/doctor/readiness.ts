// Checks the two things that a new deployment needs some minutes for: its indexes, and its first
// run of maintenance.
import { type Index, readIndexFile } from "../../local/firestore/index-file";
import { INDEXES_FILE } from "../../local/paths";
import { MINUTE } from "../../src/shared/time";
import {
  type CheckedServer,
  type CheckResult,
  DEPLOY_AGAIN,
  fail,
  listFirst,
  ok,
  wait,
} from "./report";

/** Reads the composite indexes, and those of single fields that the file asks for by name. */
async function readDeclaredIndexes(): Promise<Index[]> {
  const { indexes, fieldOverrides } = await readIndexFile(INDEXES_FILE);
  const singles = fieldOverrides.flatMap(({ collectionGroup, fieldPath, indexes }) =>
    indexes.map(({ queryScope, ...mode }) => ({
      collectionGroup,
      queryScope,
      fields: [{ fieldPath, ...mode }],
    })),
  );
  return [...indexes, ...singles];
}

function nameOf({ collectionGroup, fields }: Index): string {
  return `${collectionGroup}(${fields.map(({ fieldPath }) => fieldPath).join(", ")})`;
}

export async function checkIndexes({ api }: CheckedServer): Promise<CheckResult> {
  const indexes = await readDeclaredIndexes();
  // The server takes a field with no order for an array, and so needs no `arrayConfig`.
  const asked = indexes.map(({ collectionGroup, queryScope, fields }) => ({
    collectionGroup,
    queryScope,
    fields: fields.map(({ fieldPath, order }) => ({ fieldPath, order })),
  }));
  const states = (await api.call("diagnose", { indexes: asked })).indexes;
  const [missing = [], building = []] = ["missing", "building"].map((state) =>
    indexes.filter((_, position) => states[position] === state).map(nameOf),
  );
  if (missing.length > 0) {
    return fail(
      `Missing: ${listFirst(missing, 3)}.`,
      "Run `keyward deploy` again. The Firebase console, under Firestore, Indexes, shows any that failed to build.",
    );
  }
  if (building.length > 0) {
    return wait(
      `${building.length} of ${indexes.length} are still building.`,
      "That takes some minutes. Until then, the lists and figures that need them fail.",
    );
  }
  return ok(`All ${indexes.length} are built.`);
}

/** When maintenance counts as overdue: after three periods of its schedule. */
const OVERDUE_AFTER = 15 * MINUTE;
/** How far apart the gateway and maintenance may be updated in one deploy. */
const DEPLOY_SKEW = 2 * MINUTE;

const NEXT_RUN = "It runs every five minutes.";
const CHECK_SCHEDULER = `Check in Cloud Scheduler that its job exists and is not paused, and read the maintenance function's log. ${DEPLOY_AGAIN}`;

/**
 * Checks that this build's maintenance has run lately, and without failure. `indexesReadyAt` is by
 * `performance.now()`: a run before then may have failed for want of an index.
 */
export async function checkMaintenance(
  { api }: CheckedServer,
  indexesReadyAt: number,
): Promise<CheckResult> {
  const { maintenance: run, build, ...times } = await api.call("diagnose");
  // Ages are by the server's clock, as this machine's may be wrong.
  const since = (time: string): number => Date.parse(times.now) - Date.parse(time);
  const isNew = since(times.firstUsedAt) < OVERDUE_AFTER;

  if (!run)
    return isNew
      ? wait("It has not run yet.", NEXT_RUN)
      : fail("It has never run.", CHECK_SCHEDULER);
  if (since(run.ranAt) > OVERDUE_AFTER)
    return fail(`It has not run since ${run.ranAt}.`, CHECK_SCHEDULER);
  if (run.build !== build) {
    const hasRunSinceDeploy = since(times.instanceStartedAt) - since(run.ranAt) > DEPLOY_SKEW;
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
