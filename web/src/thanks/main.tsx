import { render, type VNode } from "preact";
import { Branded, useBrandOf } from "../shared/brand";
import { Doorway } from "../shared/layout";
import { Problem } from "../shared/states";
import { Toasts } from "../shared/toast";
import { Bought } from "./bought";
import { newsOf } from "./news";
import { type Purchase, useClaim } from "./use-claim";
import "./thanks.css";

/** The session's id shows the key, so it leaves the address bar. A reload still finds it. */
function takePurchase(): Purchase | null {
  const query = new URLSearchParams(location.search);
  const [creatorId, sessionId] = [query.get("creator"), query.get("session")];
  if (creatorId && sessionId) history.replaceState({ creatorId, sessionId }, "", location.pathname);
  return history.state as Purchase | null;
}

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
          If you have paid, please do not pay again. If no key reaches you, contact the seller.
        </p>
      </Doorway>
    );
  }
  const status = claim?.status ?? "waiting";
  const [title, text] = newsOf(status === "waiting" && isSlow ? "slow" : status, claim?.sendsEmail);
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
              This address names no purchase. If you have paid and have no key, contact the seller.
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
