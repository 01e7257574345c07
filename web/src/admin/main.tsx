import { render, type VNode } from "preact";
import { useMemo, useState } from "preact/hooks";
import { resumeSession } from "../shared/api";
import { CenteredPage } from "../shared/layout";
import { ErrorNotice, useLoad } from "../shared/loading";
import { Toasts } from "../shared/toast";
import { Shell } from "./shell";
import { ChooseCreator, SignIn } from "./sign-in";
import { type Session, WorkspaceContext, workspaceOf } from "./workspace";

/** Where the operator's choice of creator is stored, to outlast a reload. It is no secret. */
const CHOSEN_CREATOR = "keyward.creator";

function SignedIn({ session, onSignOut }: { session: Session; onSignOut(): void }): VNode {
  const [chosen, setChosen] = useState(sessionStorage.getItem(CHOSEN_CREATOR) ?? "");
  const creatorId = session.creatorId ?? chosen;
  const workspace = useMemo(() => workspaceOf(session, creatorId), [session, creatorId]);
  const choose = (id: string): void => {
    sessionStorage.setItem(CHOSEN_CREATOR, id);
    setChosen(id);
  };
  if (!creatorId) return <ChooseCreator onChoose={choose} />;
  return (
    <WorkspaceContext.Provider value={workspace}>
      <Shell onSwitch={() => choose("")} onSignOut={onSignOut} />
    </WorkspaceContext.Provider>
  );
}

function App(): VNode | null {
  const { data: session, error, reload } = useLoad((reload) => resumeSession("getSession", reload));
  if (error) {
    return (
      <CenteredPage title="Keyward">
        <ErrorNotice error={error} onRetry={reload} />
      </CenteredPage>
    );
  }
  if (session === undefined) return null;
  if (session === null) return <SignIn onSignedIn={reload} />;
  return <SignedIn session={session} onSignOut={reload} />;
}

render(
  <>
    <App />
    <Toasts />
  </>,
  document.getElementById("app") ?? document.body,
);
