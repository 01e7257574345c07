import type { Precondition } from "@google-cloud/firestore";
import { licenseNotFound } from "../../core/auth/look-up";
import { type Members, sharingCommits } from "../../core/db/batched-license-update";
import type { Change } from "../../core/db/change";
import { readEach } from "../../core/db/client";
import { readSnapshot } from "../../core/db/optimistic";
import type { Receipt } from "../../core/records/idempotency";
import type { License } from "../../core/records/license";
import { answeredReceipt } from "../../core/request/idempotency";
import { ApiError } from "../../shared/errors";
import { about } from "../licenses/store";
import { type Answer, judge, replayOf, type Report } from "./report";
import { saveUsage } from "./tallies";

// A count and its receipts go in one commit. So an Idempotency-Key needs no claim beforehand, as it
// does in `atMostOnce`, and a licence that has not changed has no new receipt either.

type Outcome = Answer | ApiError;

/** What reports are judged against. Receipts are by their documents' ids. */
interface Stored {
  license: License;
  receipts: Map<string, Receipt | undefined>;
  /** For a licence that was read without a lock. */
  ifUnchanged?: Precondition;
}

function applyInOrder(change: Change, reports: Members<Report>, stored: Stored): Outcome[] {
  const { tx, now } = change;
  const { receipts } = stored;
  let { license } = stored;

  function apply(report: Report): Outcome {
    const { slot } = report;
    const replay = slot && replayOf(slot, receipts.get(slot.doc.id), now);
    if (replay) return replay;

    const { reading, refusal, reachesLimit, license: after } = judge(report, license, now);
    license = after;
    if (reachesLimit) {
      const { meter, used, limit, resetsAt } = reading;
      const details = { meter, used, limit, resetsAt };
      change.audit("usage.limit_reached", { ...about(license), details });
    }
    if (slot && !refusal) {
      const receipt = answeredReceipt(slot, reading, now);
      receipts.set(slot.doc.id, receipt);
      tx.set(slot.doc, receipt);
    }
    return refusal ?? { reading, isReplay: false };
  }

  const outcomes = reports.map((report) => {
    try {
      return apply(report);
    } catch (error) {
      if (error instanceof ApiError) return error;
      throw error;
    }
  });
  if (license !== stored.license) {
    saveUsage(change, reports[0].claim.scope, license, stored.ifUnchanged);
    change.mark();
  }
  return outcomes;
}

async function together(change: Change, reports: Members<Report>): Promise<Outcome[]> {
  const { scope, license: sought } = reports[0].claim;
  const docs = new Map(reports.flatMap(({ slot }) => (slot ? [[slot.doc.id, slot.doc]] : [])));
  const [license, ...found] = await readEach<[License, ...Receipt[]]>(
    [scope.licenses.doc(sought.keyHash), ...docs.values()],
    change.tx,
  );
  if (license?.id !== sought.id) throw licenseNotFound();
  const receipts = new Map([...docs.keys()].map((id, position) => [id, found[position]]));
  return applyInOrder(change, reports, { license, receipts });
}

async function alone(
  change: Change,
  report: Report,
  ifUnchanged: Precondition,
): Promise<Outcome[]> {
  const { slot, claim } = report;
  const receipts: Stored["receipts"] = new Map();
  if (slot) receipts.set(slot.doc.id, (await readSnapshot(slot.doc)).data());
  return applyInOrder(change, [report], { license: claim.license, receipts, ifUnchanged });
}

export const commitReport = sharingCommits<Report, Answer>({ size: 100, together, alone });
