import type { Query } from "@google-cloud/firestore";
import { z } from "zod";
import type { Scope } from "../../core/auth/scope";
import type { License } from "../../core/records/license";
import { timestamp } from "../../core/request/fields";
import { newestFirst } from "../../core/request/paging";
import { isoDate, isoOrNull } from "../../shared/time";
import { readFields } from "./read-fields";
import { type Fate, readFates, trialFacts, type TrialFacts } from "./trial-fates";

const MONTHS = 12;
const MAX_TRIALS = 5000;
const PAGES = 5;

const cohort = z.object({
  month: z.string().describe("In UTC, such as `2026-03`"),
  begun: z.int(),
  paid: z.int(),
  running: z.int(),
  lapsed: z.int(),
});

export const trialConversion = z.object({
  months: z.array(cohort).describe("The trials begun in each month, oldest first"),
  byProduct: z.array(z.object({ productId: z.int(), months: z.array(cohort) })),
  countedFrom: timestamp
    .nullable()
    .describe(`Set if there were over ${MAX_TRIALS} trials. Earlier ones are left out`),
  staffTrialsFrom: timestamp
    .nullable()
    .describe("The first staff trial that is counted. Earlier versions did not mark them"),
});

const monthOf = (time: number): string => isoDate(time).slice(0, 7);

function monthStart(now: number, monthsAgo: number): number {
  const date = new Date(now);
  return Date.UTC(date.getUTCFullYear(), date.getUTCMonth() - monthsAgo);
}

/** In pages, so that no one call comes near its deadline. More than `limit` if any is left out. */
async function newest(trials: Query<License>, limit: number): Promise<TrialFacts[]> {
  const size = Math.ceil(limit / PAGES);
  const found: TrialFacts[] = [];
  while (found.length <= limit) {
    const last = found.at(-1);
    const rest = last ? trials.startAfter(last.createdAt, last.id) : trials;
    const page = await readFields(rest.limit(Math.min(size, limit + 1 - found.length)), trialFacts);
    found.push(...page);
    if (page.length < size) break;
  }
  return found;
}

export async function readTrialConversion(
  scope: Scope,
  productId: number | null,
  now: number,
  limit = MAX_TRIALS,
): Promise<z.infer<typeof trialConversion>> {
  const starts = Array.from({ length: MONTHS }, (_, index) => monthStart(now, MONTHS - 1 - index));
  const recent = newestFirst(
    scope.visible(scope.licenses, productId).where("createdAt", ">=", Math.min(...starts)),
  );
  const [requested, issued] = await Promise.all([
    newest(recent.where("source", "==", "trial"), limit),
    newest(recent.where("isStaffTrial", "==", true), limit),
  ]);
  const found = [...requested, ...issued].sort((a, b) => b.createdAt - a.createdAt);
  const trials = found.slice(0, limit);
  const fateOf = await readFates(scope, trials, now);
  const judged = trials.map((trial) => ({
    productId: trial.productId,
    month: monthOf(trial.createdAt),
    fate: fateOf(trial),
  }));

  const cohorts = (some: typeof judged): z.infer<typeof cohort>[] =>
    starts.map(monthOf).map((month) => {
      const begun = some.filter((trial) => trial.month === month);
      const that = (fate: Fate): number => begun.filter((trial) => trial.fate === fate).length;
      const fates = { paid: that("paid"), running: that("running"), lapsed: that("lapsed") };
      return { month, begun: begun.length, ...fates };
    });
  const firstOf = (some: TrialFacts[]): string | null => isoOrNull(some.at(-1)?.createdAt ?? null);
  return {
    months: cohorts(judged),
    byProduct: [...new Set(trials.map((trial) => trial.productId))].map((productId) => ({
      productId,
      months: cohorts(judged.filter((trial) => trial.productId === productId)),
    })),
    countedFrom: found.length > limit ? firstOf(trials) : null,
    staffTrialsFrom: firstOf(trials.filter(({ source }) => source === "manual")),
  };
}
