import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { Action } from "../../shared/action";
import type { Input } from "../../shared/api";
import { attempt, toast } from "../../shared/toast";
import { go } from "../route";
import { useWorkspace } from "../workspace";
import { SigningSecret } from "./signing-secret";
import type { Webhook } from "./webhook";
import { WebhookFields, webhookIn } from "./webhook-fields";

export function WebhookActions({
  webhook,
  onChange,
}: {
  webhook: Webhook;
  onChange(): void;
}): VNode {
  const { api } = useWorkspace();
  const [secret, setSecret] = useState<string>();
  const webhookId = webhook.id;

  const update = async (changes: Input, done: string): Promise<void> => {
    setSecret((await api("updateWebhook", { webhookId, ...changes })).secret);
    toast(done);
    onChange();
  };
  const remove = async (): Promise<void> => {
    await api("deleteWebhook", { webhookId });
    toast("Webhook deleted.");
    go("/webhooks");
  };

  return (
    <>
      <Action
        label="Edit"
        title="Edit webhook"
        submit="Save"
        run={async (values) => update(webhookIn(values), "Webhook saved.")}
      >
        <WebhookFields webhook={webhook} />
      </Action>
      <Action
        label="Rotate secret"
        title="Rotate the signing secret?"
        run={() => update({ rotateSecret: true }, "Secret rotated.")}
      >
        <p>
          For a day, events are signed with both the current secret and the new one. Give your
          server the new one within that time.
        </p>
        {webhook.oldSecretUntil && (
          <p class="notice warn">The secret from before the last rotation stops working at once.</p>
        )}
      </Action>
      {webhook.enabled ? (
        <Action
          label="Turn off"
          title="Turn this webhook off?"
          run={() => update({ enabled: false }, "Webhook turned off.")}
        >
          <p>Events that happen while it is off are never sent, even once it is on again.</p>
        </Action>
      ) : (
        <button
          type="button"
          class="button primary"
          onClick={() => attempt(update({ enabled: true }, "Webhook turned on."))}
        >
          Turn on
        </button>
      )}
      <Action label="Delete" look="caution" title="Delete this webhook?" isDanger run={remove}>
        <p>Events that are waiting for it will not be sent.</p>
      </Action>
      {secret && <SigningSecret secret={secret} onClose={() => setSecret(undefined)} />}
    </>
  );
}
