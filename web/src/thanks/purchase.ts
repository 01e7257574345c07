import { useEffect, useState } from "preact/hooks";
import { call, type ReplyOf, RequestError, withRetry } from "../shared/api";
import { useLoad } from "../shared/loading";

export type PurchaseResult = ReplyOf<"claimPurchase">;
export type PurchaseRef = { creatorId: string; sessionId: string };

/** In milliseconds: brisk at first, as the event is seldom more than seconds late. */
const [BRISK_PAUSE, SLOW_PAUSE] = [2000, 15_000];
const [BRISK_FOR, WATCH_FOR] = [30_000, 3_600_000];

export function claimPurchase(purchase: PurchaseRef): Promise<PurchaseResult> {
  return withRetry(() => call("claimPurchase", purchase));
}

interface PolledPurchase {
  result?: PurchaseResult;
  /** Only while there is nothing else to show: a failed request is tried again. */
  error?: Error;
  isSlow: boolean;
  reload(): void;
}

/** Asks after a purchase until its event has arrived. */
export function usePurchase(purchase: PurchaseRef): PolledPurchase {
  const { data: claim, error, isLoading, reload } = useLoad(() => claimPurchase(purchase));
  const [openedAt] = useState(Date.now);
  const waited = Date.now() - openedAt;
  const isSlow = waited > BRISK_FOR;
  const isBadRequest = error instanceof RequestError && error.status === 400;
  const isOpen = claim ? claim.pending : !isBadRequest;
  useEffect(() => {
    if (isLoading || !isOpen || waited > WATCH_FOR) return;
    const timer = setTimeout(reload, isSlow ? SLOW_PAUSE : BRISK_PAUSE);
    return () => clearTimeout(timer);
  }, [claim, error, isLoading]);
  return { result: claim, error: claim ? undefined : error, isSlow, reload };
}

type Stage = Exclude<PurchaseResult["status"], "ready"> | "slow";
type StatusMessage = [title: string, text: string];

/** What to tell a buyer who has no key to see. It promises an email only where one will be sent. */
export function statusMessageOf(stage: Stage, sendsEmail = false): StatusMessage {
  const once = (what: string): string =>
    sendsEmail
      ? `Your key is emailed once ${what}.`
      : `Once ${what}, ask the seller for your key if it does not appear here.`;
  const elsewhere = sendsEmail
    ? "Look for it in your email, or sign in to your licences to get a new one."
    : "If you did not keep it, ask the seller for a new one.";
  const news: Record<Stage, StatusMessage> = {
    waiting: ["Confirming your payment", "This takes a few seconds. Your key will appear here."],
    slow: [
      "Your payment is not confirmed yet",
      `Please do not pay again. A bank debit can take several days. ${once("it is confirmed")} If you paid by card and nothing comes, contact the seller.`,
    ],
    processing: [
      "Waiting for your bank",
      `Your order is placed, but your bank has not confirmed the payment. That can take several days. ${once("it does")}`,
    ],
    unpaid: ["This checkout was not finished", "You have not been charged."],
    unfulfilled: [
      "Your payment has arrived",
      `We could not make your licence automatically. The seller can see your order. ${once("they have dealt with it")} Please do not pay again.`,
    ],
    closed: [
      "There is no key to show here",
      `This page shows a key for an hour after payment. ${elsewhere}`,
    ],
  };
  return news[stage];
}
