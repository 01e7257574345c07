import { codeOf } from "../../shared/errors";
import { describeError, log } from "../log";
import type { RequestState } from "../request/state";
import { timeouts } from "../timeouts";
import { isPreconditionFailure, NOT_FOUND, withDeadline } from "./client";

/** A `RequestContext` will do, or else `currentRequest()`. */
export type Admission = Pick<RequestState, "requestId" | "admitted"> | undefined;

/**
 * Makes a write that must never change the reply, such as a last-seen time. It waits for the rate
 * limiter, gives up after a second, and never fails the request. All that it throws is the limiter's
 * own refusal, so that a refused request writes nothing and reads no further.
 *
 * A failure is logged as "`what` not recorded", with `ids`, unless the document was changed or deleted
 * meanwhile. The next request that finds the write still due makes it.
 *
 * @example
 * await bestEffort(context, "last-seen time", () => seatDoc.update({ lastSeenAt: Date.now() }));
 */
export async function bestEffort(
  request: Admission,
  what: string,
  write: () => Promise<unknown>,
  ids: Record<string, number> = {},
): Promise<void> {
  await request?.admitted;
  try {
    await withDeadline(write(), timeouts.bestEffort);
  } catch (error) {
    if (isPreconditionFailure(error) || codeOf(error) === NOT_FOUND) return;
    const requestId = request?.requestId;
    log("WARNING", `${what} not recorded`, { requestId, ...ids, error: describeError(error) });
  }
}
