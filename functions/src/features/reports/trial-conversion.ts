import type { Query } from "@google-cloud/firestore";
import { z } from "zod";
import type { Scope } from "../../core/auth/scope";
import { timestamp } from "../../core/fields";
import { newestFirst } from "../../core/paging";
import type { License } from "../../core/records/license";
import { isoDate, isoOrNull } from "../../core/time";
import { readFields } from "./read-fields";
import { type Fate, readFates, trialFacts, type TrialFacts } from "./trial-fates";

const MONTHS = 12;
const MAX_TRIALS = 5000;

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

/** Newest first, and more than `MAX_TRIALS` if any is left out. */
async function trialsSince(licenses: Query<License>, start: number): Promise<TrialFacts[]> {
  const requested = licenses.where("source", "==", "trial");
  const issued = licenses.where("isStaffTrial", "==", true);
  const lists = [requested, issued].map((trials) =>
    readFields(
      newestFirst(trials.where("createdAt", ">=", start)).limit(MAX_TRIALS + 1),
      trialFacts,
    ),
  );
  return (await Promise.all(lists)).flat().sort((a, b) => b.createdAt - a.createdAt);
}

export async function readTrialConversion(
  scope: Scope,
  productId: number | null,
  now: number,
): Promise<z.infer<typeof trialConversion>> {
  const starts = Array.from({ length: MONTHS }, (_, index) => monthStart(now, MONTHS - 1 - index));
  const found = await trialsSince(scope.visible(scope.licenses, productId), Math.min(...starts));
  const trials = found.slice(0, MAX_TRIALS);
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
    countedFrom: found.length > MAX_TRIALS ? firstOf(trials) : null,
    staffTrialsFrom: firstOf(trials.filter(({ source }) => source === "manual")),
  };
}
