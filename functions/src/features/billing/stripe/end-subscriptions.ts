// Ends subscriptions in Stripe, as part of cancelling a licence or erasing a customer.
import type Stripe from "stripe";
import { z } from "zod";
import type { Scope } from "../../../core/auth/scope";
import { loadAll } from "../../../core/db/reads";
import type { License } from "../../../core/records/license";
import { flag } from "../../../core/request/fields";
import { ApiError } from "../../../shared/errors";
import { auditSubject } from "../../licenses/store";
import { afterStripeChange, loadStripeClient, toStaffError } from "./calls";
import { isInvalidRequest } from "./client";
import { processAsEvent } from "./events/process-event";

/** The inputs of an operation that can end subscriptions. */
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

/**
 * The ids of the licences' subscriptions that are not known to have ended. A format-1 licence does
 * not record whether its subscription has, so that one is left for Stripe to answer.
 */
function openSubscriptionsOf(licenses: License[]): string[] {
  const ids = licenses.flatMap(({ subscription }) =>
    subscription && subscription.status !== "ended" ? [subscription.id] : [],
  );
  return [...new Set(ids)];
}

/** Refuses to end a subscription that also pays for other licences, unless `evenIfShared`. */
async function requireUnshared(
  scope: Scope,
  id: string,
  request: EndSubscriptionsRequest,
): Promise<void> {
  const paidFor = await loadAll(scope.licenses.where("subscription.id", "==", id));
  const others = paidFor.filter(
    (license) =>
      license.hold !== "cancelled" && !request.licenses.some((own) => own.id === license.id),
  );
  for (const { productId } of others) scope.requireProductAccess(productId);
  if (others.length === 0 || request.evenIfShared) return;
  const names = others.map((license) => `licence ${license.id}`).join(", ");
  throw new ApiError(
    "subscription_shared",
    `Subscription ${id} also pays for ${names}, which would end with it. ${request.undone} Set \`evenIfShared\` to go ahead.`,
  );
}

/**
 * Cancels a subscription, and accepts one that has ended already. Stripe refuses to cancel twice,
 * in the same words as for another account's subscription, so its status has to be fetched.
 */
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

/** Audits the cancellation, and applies it to the licences without waiting for Stripe's event. */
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
 * Ends the licences' subscriptions, if asked to, and then runs `next`. Stripe goes first, so that
 * its refusal leaves the licences as they were, and because an erased person could not be found for
 * a second try.
 */
export async function endSubscriptionsThen<T extends object>(
  scope: Scope,
  request: EndSubscriptionsRequest,
  next: () => Promise<T>,
): Promise<T & { endedSubscriptions?: string[] }> {
  if (!request.cancelSubscription) return next();
  const ids = openSubscriptionsOf(request.licenses);
  if (ids.length === 0) return { ...(await next()), endedSubscriptions: [] };
  const stripe = await loadStripeClient(scope, request.undone);
  for (const id of ids) await requireUnshared(scope, id, request);

  const ended: string[] = [];
  for (const id of ids) {
    const progress =
      ended.length > 0 ? `${describeEnded(ended)} ${request.undone}` : request.undone;
    const subscription = await cancelInStripe(stripe, id).catch((error: unknown) => {
      throw toStaffError(error, {
        action: `end subscription ${id}`,
        ifRefused: progress,
        ifNoReply: `It may have ended. ${progress} Send this again to finish it.`,
      });
    });
    ended.push(id);
    const paidFor = request.licenses.filter((license) => license.subscription?.id === id);
    await afterStripeChange(describeEnded(ended), () =>
      recordCancellation(scope, subscription, paidFor),
    );
  }
  return { ...(await afterStripeChange(describeEnded(ended), next)), endedSubscriptions: ended };
}
