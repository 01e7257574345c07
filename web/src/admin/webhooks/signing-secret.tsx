import type { VNode } from "preact";
import { SecretDialog } from "../../shared/copy";

export function SigningSecret(props: { secret: string; onClose(): void }): VNode {
  return (
    <SecretDialog title="Signing secret" {...props}>
      <p class="hint">
        Give it to a Standard Webhooks library on your server, to check that each event came from
        here.
      </p>
    </SecretDialog>
  );
}
