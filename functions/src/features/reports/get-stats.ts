import { AggregateField, type Query } from "@google-cloud/firestore";
import { z } from "zod";
import { loadAll, loadCount, loadTotals } from "../../core/db/reads";
import { type License, type Status, STATUSES } from "../../core/records/license";
import { productRef } from "../../core/request/fields";
import { operation } from "../../core/request/operation";
import { newestFirst } from "../../core/request/paging";
import { DAY } from "../../shared/time";
import type { SeatCounts } from "../activations/seats";
import { auditEventView, presentEvent } from "../audit/list-audit-events";
import { markAllExpired } from "../licenses/expiry-jobs";
import { booksOf, revenueSince, revenueView } from "./revenue";

const RECENT_EVENTS = 10;

const totalAndActive = z.object({ total: z.int(), active: z.int() });

/** The licences' counters are exact, whereas freed seats can be stored for a while yet. */
async function sumOf(licenses: Query<License>, counter: keyof SeatCounts): Promise<number> {
  return (await loadTotals(licenses.aggregate({ sum: AggregateField.sum(counter) }))).sum;
}

export const getStats = operation({
  summary: "Count products, licences and seats, with 30 days' revenue and the latest changes",
  access: "read",
  readOnly: true,
  input: { productId: productRef.optional() },
  output: {
    products: totalAndActive,
    licenses: z.record(z.enum(["total", ...STATUSES]), z.int()),
    activations: totalAndActive,
    revenue: revenueView,
    recentActivity: z.array(auditEventView),
  },
  async run(input, { scope }) {
    const productId = await scope.loadProductFilter(input.productId);
    const products = scope.visible(scope.products, productId, "id");
    const licenses = scope.visible(scope.licenses, productId);
    await markAllExpired(scope);

    const [allProducts, activeProducts, seats, devSites, ever, ...byStatus] = await Promise.all([
      loadCount(products),
      loadCount(products.where("isActive", "==", true)),
      sumOf(licenses, "activationCount"),
      sumOf(licenses, "devSiteCount"),
      sumOf(licenses, "activationsMade"),
      ...STATUSES.map((status) => loadCount(licenses.where("status", "==", status))),
    ]);
    const [lapsedLeases, revenue, recent] = await Promise.all([
      loadCount(scope.visible(scope.seats, productId).where("leaseEndsAt", "<=", Date.now())),
      scope
        .loadSettings()
        .then((creator) => revenueSince(booksOf(scope, creator, productId), Date.now() - 30 * DAY)),
      loadAll(newestFirst(scope.visible(scope.auditLog, productId)).limit(RECENT_EVENTS)),
    ]);
    const counts = Object.fromEntries(STATUSES.map((status, index) => [status, byStatus[index]]));
    return {
      products: { total: allProducts, active: activeProducts },
      licenses: {
        total: byStatus.reduce((sum, count) => sum + count),
        ...(counts as Record<Status, number>),
      },
      activations: { total: ever, active: Math.max(0, seats + devSites - lapsedLeases) },
      revenue,
      recentActivity: recent.map(presentEvent),
    };
  },
});
