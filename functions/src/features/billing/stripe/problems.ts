import type { Scope } from "../../../core/auth/scope";
import { inTime, readOne } from "../../../core/db/client";
import { describeError, log } from "../../../core/log";
import type { StripeProblem } from "../../../core/records/billing";
import { SECOND } from "../../../shared/time";

// A problem fails the health check, and shows in the dashboard, until the same task succeeds.
// Keeping it never costs the request its own answer.

async function quietly(work: Promise<unknown>): Promise<void> {
  await inTime(work, SECOND).catch((error: unknown) =>
    log("WARNING", "Stripe problem not updated", { error: describeError(error) }),
  );
}

export function noteProblem(
  scope: Scope,
  id: string,
  message: string,
  setting: StripeProblem["setting"] = null,
): Promise<void> {
  return quietly(scope.stripeProblems.doc(id).set({ id, message, setting, seenAt: Date.now() }));
}

export function clearProblem(scope: Scope, id: string): Promise<void> {
  const doc = scope.stripeProblems.doc(id);
  return quietly(readOne(doc).then((found) => found && doc.delete()));
}
