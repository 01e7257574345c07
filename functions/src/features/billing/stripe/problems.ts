import type { Scope } from "../../../core/auth/scope";
import { bestEffort } from "../../../core/db/best-effort";
import { loadOne } from "../../../core/db/reads";
import type { StripeProblem } from "../../../core/records/billing";
import { currentRequest } from "../../../core/request/state";

// A problem fails the health check, and shows in the dashboard, until the same task succeeds.
// Keeping it never costs the request its own answer.

export function noteProblem(
  scope: Scope,
  id: string,
  message: string,
  setting: StripeProblem["setting"] = null,
): Promise<void> {
  return bestEffort(currentRequest(), "Stripe problem", () =>
    scope.stripeProblems.doc(id).set({ id, message, setting, seenAt: Date.now() }),
  );
}

export function clearProblem(scope: Scope, id: string): Promise<void> {
  const doc = scope.stripeProblems.doc(id);
  return bestEffort(currentRequest(), "Stripe problem", () =>
    loadOne(doc).then((found) => found && doc.delete()),
  );
}
