import { licenseNotFound } from "../../core/auth/owners";
import { batchedLicenseUpdate, outcomeOf } from "../../core/db/batched-license-update";
import { loadSnapshot } from "../../core/db/optimistic";
import { loadEach, loadOne } from "../../core/db/reads";
import type { IdempotencyRecord } from "../../core/records/access";
import type { License } from "../../core/records/license";
import { integer, line } from "../../core/request/fields";
import {
  completedRecord,
  type IdempotencyKey,
  idempotencyKeyOf,
  storedReply,
} from "../../core/request/idempotency";
import { publicOperation } from "../../core/request/operation";
import { ApiError } from "../../shared/errors";
import {
  type LicenseContext,
  type LicenseRequest,
  licenseRequest,
  loadLicenseBySlug,
  loadLicenseContext,
  seatStateOf,
} from "../activations/license-context";
import { refusalError, verdict } from "../activations/verdict";
import { auditSubject } from "../licenses/store";
import { MAX_COUNT, meterKey } from "./meters";
import { addUsage, saveUsage, type UsageResult, type UsageView, usageView } from "./tallies";

/** One call's word that a licence has used an amount. */
export interface Report {
  licenseContext: LicenseContext;
  meter: string;
  amount: number;
  /** Where its reply is kept, if it came with an Idempotency-Key. */
  idempotencyKey?: IdempotencyKey;
}

export interface Answer {
  reading: UsageView;
  isReplay: boolean;
}

const NOWHERE = { site: null, machineFingerprint: null, hostname: null, serverFingerprint: null };

/** A caller that names no place, such as the seller's own backend, holds no seat. */
export async function readReporter(input: LicenseRequest): Promise<LicenseContext> {
  if (input.siteUrl || input.machineFingerprint) return loadLicenseContext(input);
  const found = await loadLicenseBySlug(input);
  return { ...found, installation: NOWHERE, seat: undefined, lapsedSeat: undefined };
}

export function replayOf(
  slot: IdempotencyKey,
  found: IdempotencyRecord | undefined,
  now: number,
): Answer | undefined {
  const kept = storedReply(slot, found, now);
  return kept ? { reading: usageView.parse(kept), isReplay: true } : undefined;
}

/** What a report does to the licence as it is now. Throws if a validation would refuse it. */
export function judge(report: Report, license: License, now: number): UsageResult {
  const { licenseContext: claim } = report;
  const refusal = verdict({ ...claim, license, ...seatStateOf(license, claim.seat, now) }, now);
  if (refusal) throw refusalError(refusal);
  return addUsage(claim.product, license, report, now);
}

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

      const { usage: reading, refusal, reachesLimit, license: after } = judge(report, license, now);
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

/** The report's refusal, if it has one that would change nothing. */
function plainRefusal(report: Report): ApiError | undefined {
  try {
    const { refusal, reachesLimit } = judge(report, report.licenseContext.license, Date.now());
    return reachesLimit ? undefined : refusal;
  } catch (error) {
    if (error instanceof ApiError) return error;
    throw error;
  }
}

/** A refusal takes no turn, so calls on a full meter hold up no other change to its licence. */
async function answer(report: Report): Promise<Answer> {
  const refusal = plainRefusal(report);
  if (!refusal) return commitReport(report);
  // This may be a retry of the very call that filled the meter.
  const { idempotencyKey: slot } = report;
  const replay = slot && replayOf(slot, await loadOne(slot.doc), Date.now());
  if (!replay) throw refusal;
  return replay;
}

export const recordUsage = publicOperation({
  summary: "Add an amount to one of a licence's meters: all of it, or none if it does not fit",
  limit: "usage",
  idempotent: "itself",
  input: { ...licenseRequest.shape, meter: line(50), amount: integer(1, MAX_COUNT).default(1) },
  output: usageView.shape,
  async run({ meter, amount, ...input }, context) {
    const claim = await readReporter(input);
    const { site, machineFingerprint } = claim.installation;
    // The key belongs to the licence, by id, so a retry may come from anywhere and outlive a rotation.
    const asked = [meterKey(meter), amount, site?.identity, machineFingerprint];
    const slot = idempotencyKeyOf(context, `license ${claim.license.id}`, asked);
    const { reading, isReplay } = await answer({
      licenseContext: claim,
      meter,
      amount,
      idempotencyKey: slot,
    });
    if (isReplay) context.reply.headers["Idempotent-Replayed"] = "true";
    return reading;
  },
});
