import type { z } from "zod";
import type { Scope } from "../../core/auth/scope";
import { inLists, loadEach } from "../../core/db/reads";
import type { Purchase } from "../../core/records/billing";
import { licenseRecord } from "../../core/records/license";
import { isLive } from "../billing/stripe/setup/mode";
import { isUsable, statusOf } from "../licenses/status";
import { readFields } from "./read-fields";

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
