import { ApiError } from "../../core/errors";
import { inLicenseTurn } from "../licenses/change-license";
import { commitReports } from "./commit-reports";
import type { Answer, Report } from "./report";

const MAX_REPORTS = 100;

/** Reports on one key that wait for the licence's turn, and will share a commit. */
interface Group {
  reports: Report[];
  outcomes: Promise<(Answer | ApiError)[]>;
}

/** The groups that can still be joined. */
const gathering = new Map<string, Group>();

function startGroup(name: string, first: Report): Group {
  const { scope, license } = first.claim;
  const reports: [Report, ...Report[]] = [first];
  const close = (): void => {
    if (gathering.get(name)?.reports === reports) gathering.delete(name);
  };
  const outcomes = inLicenseTurn(license.id, () => {
    close();
    return scope.change((change) => commitReports(change, reports));
  }).finally(close);
  const group = { reports, outcomes };
  gathering.set(name, group);
  return group;
}

export async function commitWithOthers(report: Report): Promise<Answer> {
  const { id, keyHash } = report.claim.license;
  const name = `${id} ${keyHash}`;
  let group = gathering.get(name);
  if (group && group.reports.length < MAX_REPORTS) group.reports.push(report);
  else group = startGroup(name, report);

  const outcome = (await group.outcomes)[group.reports.indexOf(report)];
  if (!outcome) throw new Error("A report joined a group that had already started.");
  if (outcome instanceof ApiError) throw outcome;
  return outcome;
}
