import { render, type VNode } from "preact";
import { Branded, useBrandOf } from "../shared/brand";
import { Doorway } from "../shared/layout";
import { Problem } from "../shared/states";
import { Toasts } from "../shared/toast";
import { Bought } from "./bought";
import { type Claim, type Purchase, useClaim } from "./use-claim";
import "./thanks.css";

/** The session's id shows the key, so it leaves the address bar. A reload still finds it. */
function takePurchase(): Purchase | null {
  const query = new URLSearchParams(location.search);
  const [creatorId, sessionId] = [query.get("creator"), query.get("session")];
  if (creatorId && sessionId) history.replaceState({ creatorId, sessionId }, "", location.pathname);
  return history.state as Purchase | null;
}

const NEWS: Record<Exclude<Claim["status"], "ready"> | "slow", [title: string, text: string]> = {
  waiting: ["Confirming your payment", "This takes a few seconds. Your key will appear here."],
  slow: [
    "Your payment is not confirmed yet",
    "Please do not pay again. A bank debit can take several days, and your key is emailed once it is confirmed. If you paid by card and nothing comes, contact the seller.",
  ],
  processing: [
    "Waiting for your bank",
    "Your order is placed, but your bank has not confirmed the payment. That can take several days. Your key is emailed once it does.",
  ],
  unpaid: ["This checkout was not finished", "You have not been charged."],
  unfulfilled: [
    "Your payment has arrived",
    "We could not make your licence automatically. The seller can see your order, and your key is emailed once they have dealt with it. Please do not pay again.",
  ],
  closed: [
    "There is no key to show here",
    "This page shows a key for an hour after payment. Look for it in your email, or sign in to your licences to get a new one.",
  ],
};

function Thanks({ purchase }: { purchase: Purchase }): VNode {
  const { claim, error, isSlow, reload } = useClaim(purchase);
  const portal = claim && <a href={claim.portalUrl}>Sign in to your licences</a>;
  if (claim?.status === "ready") {
    return (
      <Doorway title="Thank you">
        {claim.licenses.map((license) => (
          <Bought key={license.id} license={license} purchase={purchase} />
        ))}
        {portal}
      </Doorway>
    );
  }
  if (error) {
    return (
      <Doorway title="Your purchase">
        <Problem error={error} onRetry={reload} />
        <p class="muted">
          If you have paid, please do not pay again. Your key also comes by email.
        </p>
      </Doorway>
    );
  }
  const status = claim?.status ?? "waiting";
  const [title, text] = NEWS[status === "waiting" && isSlow ? "slow" : status];
  return (
    <Doorway title={title}>
      <p>{text}</p>
      {(status !== "waiting" || isSlow) && portal}
    </Doorway>
  );
}

function App({ purchase }: { purchase: Purchase | null }): VNode {
  return (
    <Branded brand={useBrandOf(purchase?.creatorId)}>
      <div class="thanks" aria-live="polite">
        {purchase ? (
          <Thanks purchase={purchase} />
        ) : (
          <Doorway title="Your purchase">
            <p>
              This address names no purchase. If you have paid, look for your key in your email.
            </p>
            <a href="/portal/">Sign in to your licences</a>
          </Doorway>
        )}
        <Toasts />
      </div>
    </Branded>
  );
}

render(<App purchase={takePurchase()} />, document.getElementById("app") ?? document.body);
