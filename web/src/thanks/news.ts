import type { Claim } from "./use-claim";

type Stage = Exclude<Claim["status"], "ready"> | "slow";
type News = [title: string, text: string];

/** What to tell a buyer who has no key to see. It promises an email only where one will be sent. */
export function newsOf(stage: Stage, sendsEmail = false): News {
  const once = (what: string): string =>
    sendsEmail
      ? `Your key is emailed once ${what}.`
      : `Once ${what}, ask the seller for your key if it does not appear here.`;
  const elsewhere = sendsEmail
    ? "Look for it in your email, or sign in to your licences to get a new one."
    : "If you did not keep it, ask the seller for a new one.";
  const news: Record<Stage, News> = {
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
