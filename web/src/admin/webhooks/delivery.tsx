import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { ReplyOf } from "../../shared/api";
import { Dialog } from "../../shared/dialog";
import { moment } from "../../shared/format";
import { Facts } from "../../shared/layout";
import { attempt, toast } from "../../shared/toast";
import { useWorkspace } from "../workspace";
import { eventTitle } from "./webhook";

export type Delivery = ReplyOf<"listWebhookDeliveries">["deliveries"][number];

export const STATUSES: Record<Delivery["status"], [text: string, tone: string]> = {
  delivered: ["Delivered", "good"],
  waiting: ["Waiting", "warn"],
  given_up: ["Given up", "bad"],
};

/** Tells a row's button from the same button in other rows. */
const nameOf = ({ type, createdAt }: Delivery): string =>
  `${eventTitle(type)}, ${moment(createdAt)}`;

export function Outcome({ delivery }: { delivery: Delivery }): VNode {
  const { status, failure, nextAttemptAt } = delivery;
  const [text, tone] = STATUSES[status];
  return (
    <div>
      <span class={`badge ${tone}`}>{text}</span>
      {failure && <p class="hint">{failure}</p>}
      {nextAttemptAt && <p class="hint">Next try after {moment(nextAttemptAt)}</p>}
    </div>
  );
}

export function ShowEvent({ delivery }: { delivery: Delivery }): VNode {
  const [isOpen, setOpen] = useState(false);
  const close = (): void => setOpen(false);
  const { type, messageId, lastAttemptAt, httpStatus, event } = delivery;
  const facts = {
    "Message id": messageId,
    "Last try": lastAttemptAt && moment(lastAttemptAt),
    "HTTP status": httpStatus,
  };
  return (
    <>
      <button
        type="button"
        class="button small"
        aria-label={`View ${nameOf(delivery)}`}
        onClick={() => setOpen(true)}
      >
        View
      </button>
      {isOpen && (
        <Dialog title={eventTitle(type)} onClose={close}>
          <div class="stack">
            <Facts of={facts} />
            <code class="event-body">{JSON.stringify(event, null, 2)}</code>
            <div class="form-actions">
              <button type="button" class="button primary" onClick={close}>
                Done
              </button>
            </div>
          </div>
        </Dialog>
      )}
    </>
  );
}

export function SendAgain({ delivery, onTried }: { delivery: Delivery; onTried(): void }): VNode {
  const { api } = useWorkspace();
  const [isBusy, setBusy] = useState(false);
  const send = async (): Promise<void> => {
    if (isBusy) return;
    setBusy(true);
    const named = { webhookId: delivery.webhookId, deliveryId: delivery.id };
    const { delivery: after } = await api("resendWebhook", named).finally(() => {
      setBusy(false);
      onTried();
    });
    const isDelivered = after?.status === "delivered";
    toast(isDelivered ? "The event was delivered." : (after?.failure ?? "It is on its way."));
  };
  return (
    <button
      type="button"
      class="button small"
      aria-label={`Send again: ${nameOf(delivery)}`}
      aria-busy={isBusy}
      onClick={() => attempt(send())}
    >
      Send again
    </button>
  );
}
