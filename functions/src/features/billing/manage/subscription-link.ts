import type Stripe from "stripe";
import type { Scope } from "../../../core/auth/scope";
import { ApiError, codeOf, invalid } from "../../../shared/errors";
import type { Amendment } from "../../licenses/store";
import { linking, unlinking } from "../ledger/link";
import type { News } from "../ledger/news";
import { reasonOf, rethrowFromStripe, stripeOf } from "../stripe/client";
import { currentPeriodOf, newsOf } from "../stripe/read-event";
import { subscriptionShape } from "../stripe/shapes";
import { asEvent } from "../stripe/take-event";

const NO_NEWS: News = { chargeIds: [] };

async function newsFrom(stripe: Stripe, id: string): Promise<News> {
  const found = await stripe.subscriptions.retrieve(id).catch((error: unknown) => {
    const reason = reasonOf(error);
    if (codeOf(error) === "resource_missing")
      throw invalid(
        `Stripe has no subscription with this \`stripeSubscriptionId\`. Nothing was changed. ${reason}`,
      );
    if (!reason) return rethrowFromStripe(error);
    throw new ApiError(
      "stripe_error",
      `Stripe refused to show the subscription, so nothing was changed: ${reason}`,
    );
  });
  const subscription = subscriptionShape.parse(found);
  const { status, start_date } = subscription;
  const period = currentPeriodOf(subscription);
  const news = newsOf(asEvent("customer.subscription.updated", found));
  const isPaidUp = status === "active" || (status === "canceled" && !news?.endedUnpaid);
  return {
    ...NO_NEWS,
    ...news,
    startedAt: start_date ?? undefined,
    // Its invoices came before Keyward was listening.
    paidThrough: isPaidUp ? period.end : period.start,
  };
}

/** With no secret key to ask by, the licence follows from the subscription's next event. */
export async function subscriptionLink(scope: Scope, id: string | null): Promise<Amendment> {
  if (id === null) return unlinking(scope);
  const creator = await scope.loadSettings();
  const stripe = stripeOf(creator);
  return linking(scope, id, stripe ? await newsFrom(stripe, id) : NO_NEWS, creator.graceDays);
}
