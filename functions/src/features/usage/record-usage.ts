import { loadOne } from "../../core/db/reads";
import { integer, line } from "../../core/request/fields";
import { idempotencyKeyOf } from "../../core/request/idempotency";
import { publicOperation } from "../../core/request/operation";
import { ApiError } from "../../shared/errors";
import { licenseRequest } from "../activations/license-context";
import { commitReport } from "./commit-reports";
import { MAX_COUNT, meterKey } from "./meters";
import { type Answer, judge, readReporter, replayOf, type Report } from "./report";
import { reading } from "./tallies";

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
  output: reading.shape,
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
