import type { VNode } from "preact";
import { Action } from "../../shared/action";
import { count, moment } from "../../shared/format";
import { Facts } from "../../shared/layout";
import { Async, Empty } from "../../shared/states";
import { toast } from "../../shared/toast";
import { useLoad } from "../../shared/use-load";
import { Page } from "../page";
import { useProducts } from "../use-products";
import { useWorkspace } from "../workspace";
import { Deliveries } from "./deliveries";
import { State } from "./state";
import { backlog, eventsOf, eventTitle, productOf, type Webhook } from "./webhook";
import { WebhookActions } from "./webhook-actions";

interface Props {
  webhook: Webhook;
  onChange(): void;
}

const WHY_OFF: Record<NonNullable<Webhook["disabledReason"]>, string> = {
  gone: "your server answered 410 Gone",
  key_revoked: "the API key that set it up was revoked",
};

/** What a person must put right, with the remedy. */
function Trouble({ webhook, onChange }: Props): VNode | null {
  const { api } = useWorkspace();
  const { id: webhookId, enabled, disabledReason, givenUp } = webhook;
  const resend = async (): Promise<void> => {
    const { queued = 0 } = await api("resendWebhook", { webhookId });
    toast(`${count(queued, "event")} will be sent again.`);
    onChange();
  };
  if (disabledReason) {
    return (
      <p class="notice bad">
        This webhook was turned off because {WHY_OFF[disabledReason]}. Check its URL, then turn it
        on.
      </p>
    );
  }
  if (!enabled || givenUp === 0) return null;
  return (
    <div class="notice bad">
      <span>
        {givenUp === 1 ? "1 event" : `${backlog(givenUp)} events`} never reached your server.
      </span>
      <Action
        label="Send all again"
        look="small"
        title="Send the missed events again?"
        run={resend}
      >
        <p>Check first that your server works. Up to 5,000 events are queued each time you ask.</p>
      </Action>
    </div>
  );
}

function Summary({ webhook }: { webhook: Webhook }): VNode {
  const { events, waiting, createdAt, oldSecretUntil } = webhook;
  const facts = {
    Product: productOf(webhook, useProducts().data),
    Waiting: backlog(waiting),
    Added: moment(createdAt),
    ...(oldSecretUntil && { "Old secret signs until": moment(oldSecretUntil) }),
  };
  return (
    <div class="card stack">
      <Facts of={facts} />
      <div class="webhook-events">
        <Facts of={{ Events: events?.map(eventTitle).join(" · ") ?? eventsOf(webhook) }} />
      </div>
    </div>
  );
}

export function WebhookDetail({ webhookId }: { webhookId: number }): VNode {
  const { api } = useWorkspace();
  const list = useLoad(() => api("listWebhooks"));
  const webhook = list.data?.webhooks.find(({ id }) => id === webhookId);
  return (
    <Page
      title="Webhook"
      back={{ href: "#/webhooks", label: "Webhooks" }}
      badge={webhook && <State webhook={webhook} />}
      about={webhook && <span class="webhook-url">{webhook.url}</span>}
      actions={webhook && <WebhookActions webhook={webhook} onChange={list.reload} />}
    >
      <Async of={list}>
        {() =>
          webhook ? (
            <>
              <Trouble webhook={webhook} onChange={list.reload} />
              <Summary webhook={webhook} />
              <Deliveries webhook={webhook} onChange={list.reload} />
            </>
          ) : (
            <Empty title="There is no such webhook">It may have been deleted.</Empty>
          )
        }
      </Async>
    </Page>
  );
}
