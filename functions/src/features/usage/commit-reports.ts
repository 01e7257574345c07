import { licenseNotFound } from "../../core/auth/look-up";
import { batchedLicenseUpdate, outcomeOf } from "../../core/db/batched-license-update";
import { loadSnapshot } from "../../core/db/optimistic";
import { loadEach } from "../../core/db/reads";
import type { IdempotencyRecord } from "../../core/records/idempotency";
import type { License } from "../../core/records/license";
import { completedRecord } from "../../core/request/idempotency";
import { auditSubject } from "../licenses/store";
import { type Answer, judge, replayOf, type Report } from "./report";
import { saveUsage } from "./tallies";

// A count and its idempotency records go in one commit. So an Idempotency-Key needs no reservation
// beforehand, as it does in `atMostOnce`, and a licence that has not changed has no new record either.

const MAX_REPORTS_PER_COMMIT = 100;

/** What reports are judged against. */
interface Stored {
  license: License;
  /** The reports' idempotency records, by their documents' ids. */
  records: Map<string, IdempotencyRecord | undefined>;
}

/** Adds one report to its meter, in a commit that it shares with any that arrive beside it. */
export const commitReport = batchedLicenseUpdate<Report, Stored, Answer>({
  max: MAX_REPORTS_PER_COMMIT,

  async load({ tx }, reports) {
    const { scope, license: seen } = reports[0].licenseContext;
    const docs = new Map(
      reports.flatMap(({ idempotencyKey: key }) => (key ? [[key.doc.id, key.doc]] : [])),
    );
    const [license, ...found] = await loadEach<[License, ...IdempotencyRecord[]]>(
      [scope.licenses.doc(seen.keyHash), ...docs.values()],
      tx,
    );
    if (license?.id !== seen.id) throw licenseNotFound();
    return { license, records: new Map([...docs.keys()].map((id, index) => [id, found[index]])) };
  },

  optimistic: {
    async load(_, { idempotencyKey: key, licenseContext: { license } }) {
      const records: Stored["records"] = new Map();
      if (key) records.set(key.doc.id, (await loadSnapshot(key.doc)).data());
      return { license, records };
    },
  },

  apply(change, reports, { license: before, records }, precondition) {
    const { tx, now } = change;
    let license = before;

    function applyOne(report: Report): Answer {
      const key = report.idempotencyKey;
      const replay = key && replayOf(key, records.get(key.doc.id), now);
      if (replay) return replay;

      const { reading, refusal, reachesLimit, license: after } = judge(report, license, now);
      license = after;
      if (reachesLimit) {
        const { meter, used, limit, resetsAt } = reading;
        const details = { meter, used, limit, resetsAt };
        change.audit("usage.limit_reached", { ...auditSubject(license), details });
      }
      if (refusal) throw refusal;
      if (key) {
        const record = completedRecord(key, reading, now);
        records.set(key.doc.id, record);
        tx.set(key.doc, record);
      }
      return { reading, isReplay: false };
    }

    const outcomes = reports.map((report) => outcomeOf(() => applyOne(report)));
    if (license !== before) {
      saveUsage(change, reports[0].licenseContext.scope, license, precondition);
      change.markCommit();
    }
    return outcomes;
  },
});
