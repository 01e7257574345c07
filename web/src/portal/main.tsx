import { render, type VNode } from "preact";
import { useEffect, useState } from "preact/hooks";
import { resume } from "../shared/api";
import { Branded, useBrandOf } from "../shared/brand";
import { Doorway } from "../shared/layout";
import { Problem } from "../shared/states";
import { Toasts } from "../shared/toast";
import { useLoad } from "../shared/use-load";
import { Account } from "./account";
import { AskForLink, UseLink } from "./sign-in";
import "./portal.css";

const query = new URLSearchParams(location.search);
const creatorId = query.get("creator") || null;

/** Takes the token out of the address bar, and so out of the history. */
function takeToken(): string | null {
  const token = new URLSearchParams(location.hash.slice(1)).get("token");
  if (token) history.replaceState(null, "", location.pathname + location.search);
  return token;
}

function Portal({ onSeller }: { onSeller(creatorId: string): void }): VNode | null {
  const { data: account, error, reload } = useLoad((again) => resume("getPortal", again));
  useEffect(() => {
    if (account) onSeller(account.creatorId);
  }, [account?.creatorId]);
  if (error && !account) {
    return (
      <Doorway title="Your licences">
        <Problem error={error} onRetry={reload} />
      </Doorway>
    );
  }
  if (account === undefined) return null;
  // A sign-in is for one seller. Another seller's link needs its own.
  if (account === null || (creatorId ?? account.creatorId) !== account.creatorId) {
    return <AskForLink creatorId={creatorId} hasPaid={query.has("paid")} />;
  }
  return <Account licenses={account.licenses} hasPaid={query.has("paid")} onChanged={reload} />;
}

function App(): VNode {
  const [token, setToken] = useState(takeToken);
  const [signedInTo, setSignedInTo] = useState<string>();
  const brand = useBrandOf(creatorId ?? signedInTo);
  // The link may be opened in the very tab that asked for it.
  useEffect(() => addEventListener("hashchange", () => setToken(takeToken())), []);
  return (
    <Branded brand={brand}>
      {token ? (
        <UseLink key={token} token={token} onDone={() => setToken(null)} />
      ) : (
        <Portal onSeller={setSignedInTo} />
      )}
      <Toasts />
    </Branded>
  );
}

render(<App />, document.getElementById("app") ?? document.body);
