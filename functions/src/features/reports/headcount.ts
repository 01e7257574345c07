import { AggregateField } from "@google-cloud/firestore";
import { z } from "zod";
import type { Scope } from "../../core/auth/scope";
import { loadAll, loadCount, loadTotals } from "../../core/db/reads";
import type { Status } from "../../core/records/license";

/** As many as `settleExpiries` takes on. Maintenance keeps it near none. */
const MAX_LAPSED = 10_000;

export const headcountView = z.object({
  licenses: z.object({ total: z.int(), active: z.int(), trial: z.int() }),
  activations: z.object({ total: z.int(), active: z.int() }),
});

/** The figures of `getStats`, in five calls. What has lapsed is taken off, not marked: that takes many. */
export async function headcountOf(scope: Scope): Promise<z.infer<typeof headcountView>> {
  const now = Date.now();
  const licenses = scope.visible(scope.licenses);
  const totals = licenses.aggregate({
    total: AggregateField.count(),
    seats: AggregateField.sum("activationCount"),
    ever: AggregateField.sum("activationsMade"),
    devSites: AggregateField.sum("devSiteCount"),
  });
  const overdue = scope.licenses.where("lapsesAt", "<", now).limit(MAX_LAPSED);
  const [{ total, seats, ever, devSites }, active, trial, lapsed, lapsedLeases] = await Promise.all(
    [
      loadTotals(totals),
      loadCount(licenses.where("status", "==", "active")),
      loadCount(licenses.where("status", "==", "trial")),
      loadAll(overdue.withConverter(null).select("status", "productId")),
      loadCount(scope.visible(scope.seats).where("leaseEndsAt", "<=", now)),
    ],
  );
  const own = lapsed.filter(({ productId }) => productId === (scope.productId ?? productId));
  const lapsedFrom = (from: Status): number => own.filter(({ status }) => status === from).length;
  return {
    licenses: { total, active: active - lapsedFrom("active"), trial: trial - lapsedFrom("trial") },
    activations: { total: ever, active: Math.max(0, seats + devSites - lapsedLeases) },
  };
}
