import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { ReplyOf } from "../../shared/api";
import { Dialog } from "../../shared/dialog";
import { type Option, Select } from "../../shared/form";
import { formatDateTime } from "../../shared/format";
import { Card, DetailList } from "../../shared/layout";
import { Async, Empty, useLoad } from "../../shared/loading";
import { Table } from "../../shared/table";
import { toast, toastOnError } from "../../shared/toast";
import { Pager, usePages } from "../page";
import { useWorkspace } from "../workspace";
import { eventTitle, type Webhook } from "./webhook";

type Delivery = ReplyOf<"listWebhookDeliveries">["deliveries"][number];

const STATUSES: Record<Delivery["status"], [text: string, tone: string]> = {
  delivered: ["Delivered", "good"],
  waiting: ["Waiting", "warn"],
  given_up: ["Given up", "bad"],
};

/** Names a delivery for screen readers, to tell the buttons of the table's rows apart. */
const nameOf = ({ type, createdAt }: Delivery): string =>
  `${eventTitle(type)}, ${formatDateTime(createdAt)}`;

function Outcome({ delivery }: { delivery: Delivery }): VNode {
  const { status, failure, nextAttemptAt } = delivery;
  const [text, tone] = STATUSES[status];
  return (
    <div>
      <span class={`badge ${tone}`}>{text}</span>
      {failure && <p class="hint">{failure}</p>}
      {nextAttemptAt && <p class="hint">Next try after {formatDateTime(nextAttemptAt)}</p>}
    </div>
  );
}

function ShowEvent({ delivery }: { delivery: Delivery }): VNode {
  const [isOpen, setOpen] = useState(false);
  const close = (): void => setOpen(false);
  const { type, messageId, lastAttemptAt, httpStatus, event } = delivery;
  const details = {
    "Message id": messageId,
    "Last try": lastAttemptAt && formatDateTime(lastAttemptAt),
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
            <DetailList of={details} />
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

function SendAgain({ delivery, onTried }: { delivery: Delivery; onTried(): void }): VNode {
  const { api } = useWorkspace();
  const [isBusy, setBusy] = useState(false);
  const send = async (): Promise<void> => {
    if (isBusy) return;
    setBusy(true);
    const input = { webhookId: delivery.webhookId, deliveryId: delivery.id };
    const { delivery: after } = await api("resendWebhook", input).finally(() => {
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
      onClick={() => toastOnError(send())}
    >
      Send again
    </button>
  );
}

const PER_PAGE = 20;

/** Blank shows every delivery. */
type StatusFilter = Delivery["status"] | "";

const FILTERS: Option[] = [
  ["", "All deliveries"],
  ...Object.entries(STATUSES).map(([status, [text]]): Option => [status, text]),
];

function eventName({ type, event }: Delivery): VNode | string {
  const { licenseId } = event.data;
  const isGone = licenseId === null || type === "license.deleted";
  return isGone ? eventTitle(type) : <a href={`#/licenses/${licenseId}`}>{eventTitle(type)}</a>;
}

/**
 * Lists a webhook's deliveries. It reloads with `webhook`, so that the list and the counts agree.
 */
export function Deliveries({ webhook, onChange }: { webhook: Webhook; onChange(): void }): VNode {
  const { api } = useWorkspace();
  const [status, setStatus] = useState<StatusFilter>("");
  const pages = usePages(status);
  const { cursor } = pages;
  const query = { webhookId: webhook.id, status: status || undefined, perPage: PER_PAGE, cursor };
  const list = useLoad(() => api("listWebhookDeliveries", query), [webhook, status, cursor]);

  const table = (rows: Delivery[]): VNode => (
    <Table
      label="Deliveries"
      rows={rows}
      columns={[
        { title: "Event", kind: "main", cell: eventName },
        { title: "When", cell: ({ createdAt }) => formatDateTime(createdAt) },
        { title: "Result", cell: (delivery) => <Outcome delivery={delivery} /> },
        { title: "Tries", kind: "number", cell: ({ attempts }) => attempts },
        {
          title: "Actions",
          kind: "actions",
          cell: (delivery) => (
            <>
              <ShowEvent delivery={delivery} />
              {webhook.enabled && <SendAgain delivery={delivery} onTried={onChange} />}
            </>
          ),
        },
      ]}
    />
  );
  const refresh = (
    <button type="button" class="button small" onClick={onChange}>
      Refresh
    </button>
  );

  return (
    <Card
      title="Deliveries"
      about="An event is tried for three days, then listed for 30 more."
      actions={refresh}
    >
      <div class="stack">
        <div class="filters">
          <Select
            label="Show"
            value={status}
            options={FILTERS}
            onChange={(event) => setStatus(event.currentTarget.value as StatusFilter)}
          />
        </div>
        <Async of={list}>
          {({ deliveries, nextCursor }) => (
            <>
              {deliveries.length > 0 ? table(deliveries) : <Empty title="No deliveries to show" />}
              {(nextCursor || cursor) && <Pager pages={pages} nextCursor={nextCursor} />}
            </>
          )}
        </Async>
      </div>
    </Card>
  );
}
