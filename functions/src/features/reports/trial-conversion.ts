import type { Query } from "@google-cloud/firestore";
import { z } from "zod";
import type { Scope } from "../../core/auth/scope";
import { inLists, loadEach } from "../../core/db/reads";
import type { Purchase } from "../../core/records/billing";
import { type License, licenseRecord } from "../../core/records/license";
import { timestamp } from "../../core/request/fields";
import { newestFirst } from "../../core/request/paging";
import { isoDate, isoOrNull } from "../../shared/time";
import { isUsable, statusOf } from "../licenses/status";
import { isLive } from "../settings/stripe-secrets";
import { readFields } from "./load-fields";

export const trialFacts = licenseRecord.pick({
  id: true,
  productId: true,
  source: true,
  person: true,
  createdAt: true,
  isTrial: true,
  isTest: true,
  hold: true,
  expiresAt: true,
  graceDays: true,
  reversedPayments: true,
  subscription: true,
});

export type TrialFacts = z.infer<typeof trialFacts>;
export type Fate = "paid" | "running" | "lapsed";

/** Buying from the portal or the buy page makes a new licence, and leaves the trial as it was. */
async function fullLicenses(scope: Scope, trials: TrialFacts[]): Promise<TrialFacts[]> {
  const people = [...new Set(trials.flatMap(({ person }) => person ?? []))];
  const full = scope.licenses.where("isTrial", "==", false);
  const found = inLists(people).map((some) => readFields(scope.ofPerson(full, some), trialFacts));
  return (await Promise.all(found)).flat();
}

function isOnFreeDays({ sale, payments }: Purchase): boolean {
  const wasPaidElsewhere = sale?.kind === "linked" || sale?.kind === "held";
  return !wasPaidElsewhere && !Object.values(payments).some(({ receipt }) => receipt);
}

/** The ids of those subscriptions that have yet to take any money. */
async function unpaidSubscriptions(scope: Scope, licenses: TrialFacts[]): Promise<Set<string>> {
  const ids = [...new Set(licenses.flatMap(({ subscription }) => subscription?.id ?? []))];
  const purchases = await loadEach(ids.map((id) => scope.purchases.doc(id)));
  return new Set(purchases.flatMap((each) => (each && isOnFreeDays(each) ? each.id : [])));
}

/** Reads what became of these trials, and returns the judge of each. */
export async function readFates(
  scope: Scope,
  trials: TrialFacts[],
  now: number,
): Promise<(trial: TrialFacts) => Fate> {
  const [others, settings] = await Promise.all([fullLicenses(scope, trials), scope.loadSettings()]);
  const unpaid = await unpaidSubscriptions(scope, [...trials, ...others]);
  const byPerson = new Map<string | null, TrialFacts[]>();
  for (const each of others)
    byPerson.set(each.person, [...(byPerson.get(each.person) ?? []), each]);

  // As with revenue, test money counts until the creator is live.
  const isReal = ({ isTest }: TrialFacts): boolean => !isTest || !isLive(settings);
  const isPaid = ({ isTrial, reversedPayments, subscription }: TrialFacts): boolean =>
    !isTrial && reversedPayments.length === 0 && !(subscription && unpaid.has(subscription.id));

  return (trial) => {
    const later = (byPerson.get(trial.person) ?? []).filter(
      ({ productId, createdAt }) => productId === trial.productId && createdAt > trial.createdAt,
    );
    const licenses = [trial, ...later].filter(isReal);
    if (licenses.some(isPaid)) return "paid";
    return licenses.some((each) => isUsable(statusOf(each, now))) ? "running" : "lapsed";
  };
}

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

export async function loadTrialConversion(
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
