import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { type Option, Select } from "../../shared/form";
import { moment } from "../../shared/format";
import { Card } from "../../shared/layout";
import { Async, Empty } from "../../shared/states";
import { Table } from "../../shared/table";
import { useLoad } from "../../shared/use-load";
import { Pager, usePages } from "../pager";
import { useWorkspace } from "../workspace";
import { type Delivery, Outcome, SendAgain, ShowEvent, STATUSES } from "./delivery";
import { eventTitle, type Webhook } from "./webhook";

const PER_PAGE = 20;

const FILTERS: Option[] = [
  ["", "All deliveries"],
  ...Object.entries(STATUSES).map(([status, [text]]): Option => [status, text]),
];

function eventName({ type, event }: Delivery): VNode | string {
  const { licenseId } = event.data;
  const isGone = licenseId === null || type === "license.deleted";
  return isGone ? eventTitle(type) : <a href={`#/licenses/${licenseId}`}>{eventTitle(type)}</a>;
}

/** Loads again whenever `webhook` does, so that the list and the counts agree. */
export function Deliveries({ webhook, onChange }: { webhook: Webhook; onChange(): void }): VNode {
  const { api } = useWorkspace();
  const [status, setStatus] = useState("");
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
        { title: "When", cell: ({ createdAt }) => moment(createdAt) },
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
            onChange={(event) => setStatus(event.currentTarget.value)}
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
