import type { Query } from "@google-cloud/firestore";
import type { Scope } from "../../../core/auth/scope";
import { collectionGroup } from "../../../core/db/client";
import { loadSnapshots } from "../../../core/db/optimistic";
import { loadCount } from "../../../core/db/reads";
import { stripeProblemRecord, unfulfilledRecord } from "../../../core/records/billing";
import { creators } from "../../../core/records/collections";
import type { Creator } from "../../../core/records/settings";

// Each fault is a few sentences that name its cause and its remedy. No scope means every creator.

interface Search {
  scope: Scope | undefined;
  /** Saves a call to Firestore by counting only as far as `MAX_GLANCED`. */
  isBrief: boolean;
}

const MAX_COUNTED = 1000;
const MAX_GLANCED = 10;

const FAILED_EVENT =
  "The last event from Stripe could not be handled. Stripe will send it again, and the server's log has the cause.";

/** How many there are, and what one of them says. Undefined, for one read, if there are none. */
async function summaryOf<T>(
  query: Query<T>,
  { scope, isBrief }: Search,
  describe: (found: T) => string,
): Promise<string | undefined> {
  const found = await loadSnapshots(query.limit(isBrief ? MAX_GLANCED + 1 : 1));
  const [first] = found;
  if (!first) return undefined;
  const creatorId = first.ref.parent.parent?.id.replace(/^~/, "");
  const whose = scope ? "" : ` (creator ${creatorId})`;
  const count = isBrief ? found.length : await loadCount(query.limit(MAX_COUNTED));
  const many = found.length > MAX_GLANCED ? `more than ${MAX_GLANCED}` : count;
  return `${many}. ${count > 1 ? "One of them" : "The cause"}${whose}: ${describe(first.data())}`;
}

async function unfulfilledOrders(search: Search): Promise<string | undefined> {
  const { scope } = search;
  const orders = scope
    ? scope.visible(scope.unfulfilled)
    : collectionGroup("unfulfilledOrders", unfulfilledRecord);
  const summary = await summaryOf(orders, search, ({ reason }) =>
    // A reason can quote whatever else was in the basket.
    scope?.productId ? "Only a key for all products may read it." : reason,
  );
  return (
    summary && `Paid orders with no licence: ${summary} Resolve each on the dashboard's overview.`
  );
}

async function problems(search: Search): Promise<string | undefined> {
  const { scope } = search;
  if (scope?.productId) {
    // A problem's words can name any product. One that is blamed on a secret concerns them all.
    const ofSecrets = scope.stripeProblems.where("setting", ">", "").limit(1);
    if ((await loadCount(ofSecrets)) === 0) return undefined;
    return "The connection to Stripe has a problem. An admin of all products can read it under Settings, Stripe.";
  }
  const all = scope?.stripeProblems ?? collectionGroup("stripeProblems", stripeProblemRecord);
  const summary = await summaryOf(all, search, ({ message }) => message);
  return summary && `Stripe problems: ${summary} Mend or dismiss each under Settings, Stripe.`;
}

async function failedEvent(own?: Creator): Promise<string | undefined> {
  const isFailing = own
    ? own.webhookFailing
    : (await loadCount(creators().where("webhookFailing", "==", true).limit(1))) > 0;
  return isFailing ? FAILED_EVENT : undefined;
}

export async function loadStripeFaults(search: Search, own?: Creator): Promise<string[]> {
  const faults = await Promise.all([unfulfilledOrders(search), problems(search), failedEvent(own)]);
  return faults.filter((fault) => fault !== undefined);
}
