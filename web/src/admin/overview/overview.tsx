import type { VNode } from "preact";
import type { ReplyOf } from "../../shared/api";
import { count, money } from "../../shared/format";
import { Card } from "../../shared/layout";
import { Async } from "../../shared/states";
import { useLoad } from "../../shared/use-load";
import { EventTable } from "../audit/events";
import { Page } from "../page";
import { UnsentEmails } from "../unsent-emails";
import { useWorkspace } from "../workspace";
import { Checklist } from "./checklist";
import { Health } from "./health";
import { Unfulfilled } from "./unfulfilled";
import "./overview.css";

type Facts = ReplyOf<"getOverview">;

function revenueTile({
  byCurrency,
  mayHaveOthers,
}: Facts["revenue"]): [figure: string, note: string] {
  const [main = money(0, "USD"), ...others] = byCurrency.map(({ total, currency }) =>
    money(total, currency),
  );
  if (mayHaveOthers) return [main, "in this currency; Insight has any others"];
  return [main, others.length > 0 ? `and ${others.join(", ")}` : "net of refunds"];
}

function Counts({ licenses, activations, productIds, revenue }: Facts): VNode {
  const tiles = [
    [
      "Active licences",
      licenses.active.toLocaleString(),
      `of ${licenses.total.toLocaleString()} in all`,
    ],
    ["Trials", licenses.trial.toLocaleString(), "running now"],
    [
      "Seats in use",
      activations.active.toLocaleString(),
      `across ${count(productIds.length, "product")}`,
    ],
    ["Revenue, 30 days", ...revenueTile(revenue)],
  ];
  return (
    <dl class="tiles">
      {tiles.map(([name, value, note]) => (
        <div key={name} class="card">
          <dt>{name}</dt>
          <dd>
            <strong>{value}</strong>
            <span class="hint">{note}</span>
          </dd>
        </div>
      ))}
    </dl>
  );
}

/** One request brings the whole page. */
export function Overview(): VNode {
  const { api } = useWorkspace();
  const loaded = useLoad(() => api("getOverview"));
  const { data, reload } = loaded;
  return (
    <Page title="Overview" actions={<a href="#/insight">Charts of revenue and licences</a>}>
      {/* These outlast a failed reload, as one may be showing a key that is shown only once. */}
      {data && <Unfulfilled {...data.unfulfilled} onResolved={reload} />}
      {data && <UnsentEmails first={data.unsent} onChange={reload} />}
      <Async of={loaded}>
        {(facts) => (
          <>
            <Counts {...facts} />
            <Checklist {...facts} />
            <div class="columns">
              <Card title="Recent activity" actions={<a href="#/audit">Audit log</a>}>
                <EventTable events={facts.recentActivity} filter={{}} />
              </Card>
              <Health {...facts.health} />
            </div>
          </>
        )}
      </Async>
    </Page>
  );
}
