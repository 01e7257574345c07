import { licenseNotFound } from "../../core/auth/look-up";
import type { Change } from "../../core/change";
import { ApiError } from "../../core/errors";
import { readEach } from "../../core/firestore";
import { answeredReceipt } from "../../core/idempotency";
import type { License } from "../../core/records/license";
import type { Receipt } from "../../core/records/receipt";
import { about } from "../licenses/store";
import { type Answer, judge, replayOf, type Report } from "./report";
import { saveUsage } from "./tallies";

/**
 * Applies reports on one key in their order. Each is answered or refused by itself. The count and
 * the receipts go in one commit, so a key needs no claim beforehand, as it does in `atMostOnce`.
 */
export async function commitReports(
  change: Change,
  reports: [Report, ...Report[]],
): Promise<(Answer | ApiError)[]> {
  const { tx, now } = change;
  const { scope, license: sought } = reports[0].claim;
  const docs = new Map(reports.flatMap(({ slot }) => (slot ? [[slot.doc.id, slot.doc]] : [])));
  const [stored, ...found] = await readEach<[License, ...Receipt[]]>(
    [scope.licenses.doc(sought.keyHash), ...docs.values()],
    tx,
  );
  if (stored?.id !== sought.id) throw licenseNotFound();
  const receipts = new Map([...docs.keys()].map((id, position) => [id, found[position]]));
  let license = stored;

  function apply(report: Report): Answer {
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
    if (refusal) throw refusal;
    if (slot) {
      const receipt = answeredReceipt(slot, reading, now);
      receipts.set(slot.doc.id, receipt);
      tx.set(slot.doc, receipt);
    }
    return { reading, isReplay: false };
  }

  const outcomes = reports.map((report) => {
    try {
      return apply(report);
    } catch (error) {
      if (error instanceof ApiError) return error;
      throw error;
    }
  });
  if (license !== stored) {
    saveUsage(change, scope, license);
    change.mark();
  }
  return outcomes;
}
