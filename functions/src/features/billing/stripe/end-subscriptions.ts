import type Stripe from "stripe";
import { z } from "zod";
import type { Scope } from "../../../core/auth/scope";
import { loadAll } from "../../../core/db/reads";
import type { License } from "../../../core/records/license";
import { flag } from "../../../core/request/fields";
import { ApiError } from "../../../shared/errors";
import { auditSubject } from "../../licenses/store";
import { afterStripeChange, requireStripe, toStaffError } from "./calls";
import { isInvalidRequest } from "./client";
import { processAsEvent } from "./events/process-event";

export const endSubscriptionFields = {
  cancelSubscription: flag.optional().describe("End its subscription in Stripe too, at once"),
  evenIfShared: flag.optional().describe("End a subscription that other licences depend on"),
};

export const endedSubscriptions = z
  .array(z.string())
  .optional()
  .describe("With `cancelSubscription`: the ids of those that were ended");

interface EndSubscriptionsRequest {
  licenses: License[];
  cancelSubscription?: boolean;
  evenIfShared?: boolean;
  /** What a failure leaves undone, such as "The licence was not cancelled." */
  undone: string;
}

/** A format-1 licence does not say whether its subscription has ended, so Stripe is asked. */
function openSubscriptionsOf(licenses: License[]): string[] {
  const ids = licenses.flatMap(({ subscription }) =>
    subscription && subscription.status !== "ended" ? [subscription.id] : [],
  );
  return [...new Set(ids)];
}

async function requireUnshared(
  scope: Scope,
  id: string,
  ending: EndSubscriptionsRequest,
): Promise<void> {
  const served = await loadAll(scope.licenses.where("subscription.id", "==", id));
  const others = served.filter(
    (license) =>
      license.hold !== "cancelled" && !ending.licenses.some((own) => own.id === license.id),
  );
  for (const { productId } of others) scope.requireProductAccess(productId);
  if (others.length === 0 || ending.evenIfShared) return;
  const named = others.map((license) => `licence ${license.id}`).join(", ");
  throw new ApiError(
    "subscription_shared",
    `Subscription ${id} also pays for ${named}, which would end with it. ${ending.undone} Set \`evenIfShared\` to go ahead.`,
  );
}

/** Stripe refuses to cancel twice, and in the words that it has for another account's subscription. */
async function cancelInStripe(stripe: Stripe, id: string): Promise<Stripe.Subscription> {
  try {
    return await stripe.subscriptions.cancel(id);
  } catch (error) {
    if (!isInvalidRequest(error)) throw error;
    const subscription = await stripe.subscriptions.retrieve(id);
    if (["canceled", "incomplete_expired"].includes(subscription.status)) return subscription;
    throw error;
  }
}

async function recordCancellation(
  scope: Scope,
  subscription: Stripe.Subscription,
  licenses: License[],
): Promise<void> {
  const details = { subscriptionId: subscription.id };
  await scope.change(async ({ audit }) => {
    for (const license of licenses)
      audit("subscription.cancelled", { ...auditSubject(license), details });
  });
  await processAsEvent(scope, "customer.subscription.deleted", subscription);
}

const describeEnded = (ended: string[]): string =>
  `Stripe has ended subscription ${ended.join(", ")}.`;

/**
 * Ends the licences' subscriptions, if asked to, and then runs `rest`. Stripe goes first: a refusal
 * then leaves the licences as they were, and an erased person could not be found for a second try.
 */
export async function endSubscriptionsThen<T extends object>(
  scope: Scope,
  ending: EndSubscriptionsRequest,
  rest: () => Promise<T>,
): Promise<T & { endedSubscriptions?: string[] }> {
  if (!ending.cancelSubscription) return rest();
  const ids = openSubscriptionsOf(ending.licenses);
  if (ids.length === 0) return { ...(await rest()), endedSubscriptions: [] };
  const stripe = await requireStripe(scope, ending.undone);
  for (const id of ids) await requireUnshared(scope, id, ending);

  const ended: string[] = [];
  for (const id of ids) {
    const state = ended.length > 0 ? `${describeEnded(ended)} ${ending.undone}` : ending.undone;
    const subscription = await cancelInStripe(stripe, id).catch((error: unknown) => {
      throw toStaffError(error, {
        doing: `end subscription ${id}`,
        ifRefused: state,
        ifSilent: `It may have ended. ${state} Send this again to finish it.`,
      });
    });
    ended.push(id);
    const served = ending.licenses.filter((license) => license.subscription?.id === id);
    await afterStripeChange(describeEnded(ended), () =>
      recordCancellation(scope, subscription, served),
    );
  }
  return { ...(await afterStripeChange(describeEnded(ended), rest)), endedSubscriptions: ended };
}
