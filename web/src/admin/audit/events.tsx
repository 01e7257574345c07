import type { VNode } from "preact";
import { moment } from "../../shared/format";
import { Async, Empty } from "../../shared/states";
import { Table } from "../../shared/table";
import { useLoad } from "../../shared/use-load";
import { Pager, usePages } from "../pager";
import { useWorkspace } from "../workspace";
import { type AuditEvent, titleOf } from "./wording";

interface Filter {
  productId?: string;
  licenseId?: number;
  action?: string;
  deployment?: boolean;
}

const ACTORS = {
  operator: "Operator",
  api_key: "API key",
  customer: "Customer",
  stripe: "Stripe",
  system: "System",
};

function subjectOf({ action, licenseId, productId }: AuditEvent): string | undefined {
  if (action.endsWith(".deleted")) return undefined;
  if (licenseId !== null) return `#/licenses/${licenseId}`;
  return productId === null ? undefined : `#/products/${productId}`;
}

export function EventTable({ events, filter }: { events: AuditEvent[]; filter: Filter }): VNode {
  if (events.length === 0 && filter.action) return <Empty title="No such event is in the log" />;
  if (events.length === 0)
    return <Empty title="Nothing has happened yet">Every change is listed here.</Empty>;
  const what = (event: AuditEvent): VNode => {
    const name = titleOf(event);
    const href = !filter.licenseId && subjectOf(event);
    return (
      <>
        {href ? <a href={href}>{name}</a> : name}
        <span class="hint">{event.sentence}</span>
      </>
    );
  };
  return (
    <Table
      label="Changes"
      rows={events}
      columns={[
        { title: "Change", kind: "main", cell: what },
        {
          title: "By",
          cell: ({ actor }) => (
            <span title={actor.id ? `Key ${actor.id}` : undefined}>{ACTORS[actor.type]}</span>
          ),
        },
        { title: "When", kind: "number", cell: (event) => moment(event.createdAt) },
      ]}
    />
  );
}

interface HistoryProps {
  filter: Filter;
  perPage: number;
  /** Loads again when this changes. */
  version?: unknown;
}

export function History({ filter, perPage, version }: HistoryProps): VNode {
  const { api } = useWorkspace();
  const key = JSON.stringify(filter);
  const pages = usePages(key);
  const log = useLoad(
    () => api("listAuditEvents", { ...filter, describe: true, perPage, cursor: pages.cursor }),
    [key, pages.cursor, version],
  );
  return (
    <Async of={log}>
      {({ events, nextCursor }) => (
        <>
          <EventTable events={events} filter={filter} />
          {(nextCursor || pages.number > 1) && <Pager pages={pages} nextCursor={nextCursor} />}
        </>
      )}
    </Async>
  );
}
