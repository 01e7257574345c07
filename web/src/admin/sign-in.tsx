import type { VNode } from "preact";
import { call, type InputOf, RequestError } from "../shared/api";
import { Form, type FormValues, Input } from "../shared/form";
import { CenteredPage } from "../shared/layout";
import { Async, useLoad } from "../shared/loading";
import { navigate } from "./route";

type SignInForm = { credential: string };
type CreatorForm = InputOf<"getSettings">;

const NOT_RECOGNISED = "That is not the admin secret or an active API key.";

export function SignIn({ onSignedIn }: { onSignedIn(): void }): VNode {
  const signIn = async (values: FormValues<SignInForm>): Promise<void> => {
    const credential = values.text("credential") ?? "";
    // Refuse anything but printable ASCII: a header cannot carry it, and no credential has it.
    if (!/^[ -~]+$/.test(credential)) throw new Error(NOT_RECOGNISED);
    await call("signIn", {}, { Authorization: `Bearer ${credential}` }).catch((error: unknown) => {
      throw error instanceof RequestError && error.status === 401
        ? new Error(NOT_RECOGNISED)
        : error;
    });
    onSignedIn();
  };
  return (
    <CenteredPage title="Sign in to Keyward">
      <Form submit="Sign in" onSubmit={signIn}>
        <Input<SignInForm>
          label="Admin secret or API key"
          hint="It is sent once, and is not kept in this browser."
          name="credential"
          type="password"
          required
          autofocus
        />
      </Form>
    </CenteredPage>
  );
}

/** Lets the operator pick a creator to work on, or start a new one. */
export function ChooseCreator({ onChoose }: { onChoose(creatorId: string): void }): VNode {
  const list = useLoad(() => call("listCreators"));
  const start = async (values: FormValues<CreatorForm>): Promise<void> => {
    const creatorId = values.text("creatorId") ?? "";
    // Have the server check that the id is valid.
    await call("getSettings", { creatorId });
    navigate("/");
    onChoose(creatorId);
  };
  return (
    <CenteredPage title="Choose a creator">
      <Async of={list}>
        {({ creators }) =>
          creators.length === 0 ? (
            <p class="muted">
              A creator is a seller, with products and customers of its own. Start the first one.
            </p>
          ) : (
            <div class="creators">
              {creators.map(({ creatorId }) => (
                <button
                  key={creatorId}
                  type="button"
                  class="button"
                  onClick={() => onChoose(creatorId)}
                >
                  {creatorId}
                </button>
              ))}
            </div>
          )
        }
      </Async>
      <Form submit="Start creator" onSubmit={start}>
        <Input<CreatorForm>
          label="New creator's id"
          hint="Letters, digits and _ - . @"
          name="creatorId"
          required
        />
      </Form>
    </CenteredPage>
  );
}
