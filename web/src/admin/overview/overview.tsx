import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { ReplyOf } from "../../shared/api";
import { count, money } from "../../shared/format";
import { Card } from "../../shared/layout";
import { Async } from "../../shared/states";
import { useLoad } from "../../shared/use-load";
import { History } from "../audit/events";
import { Page } from "../page";
import { UnsentEmails } from "../unsent-emails";
import { useWorkspace } from "../workspace";
import { BarChart } from "./bar-chart";
import { Checklist } from "./checklist";
import { Health } from "./health";
import { Unfulfilled } from "./unfulfilled";
import "./overview.css";

type Stats = ReplyOf<"getStats">;

function Counts({ stats: { licenses, activations, products, revenue } }: { stats: Stats }): VNode {
  const others = revenue.byCurrency.slice(1).map(({ total, currency }) => money(total, currency));
  const tiles = [
    [
      "Active licences",
      licenses.active.toLocaleString(),
      `of ${licenses.total.toLocaleString()} in all, ${licenses.expired.toLocaleString()} expired`,
    ],
    ["Trials", licenses.trial.toLocaleString(), "running now"],
    [
      "Seats in use",
      activations.active.toLocaleString(),
      `across ${count(products.total, "product")}`,
    ],
    [
      "Revenue, 30 days",
      money(revenue.total, revenue.currency),
      others.length > 0 ? `and ${others.join(", ")}` : "net of refunds",
    ],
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

function Charts({ stats }: { stats: Stats }): VNode {
  const { api } = useWorkspace();
  const currencies = stats.revenue.byCurrency.map(({ currency }) => currency);
  const [chosen, setChosen] = useState(currencies[0]);
  const trends = useLoad(() => api("getTrends", { currency: chosen }), [chosen, stats]);
  const switches = currencies.map((currency) => (
    <button
      key={currency}
      type="button"
      class="chip"
      aria-pressed={currency === chosen}
      onClick={() => setChosen(currency)}
    >
      {currency}
    </button>
  ));
  return (
    <div class="columns">
      <Card title="New licences">
        <Async of={trends}>
          {({ days }) => (
            <BarChart
              points={days.map(({ date, licenses }) => [date, licenses])}
              format={(value) => count(value, "licence")}
            />
          )}
        </Async>
      </Card>
      <Card title="Revenue" actions={currencies.length > 1 && switches}>
        <Async of={trends}>
          {({ days, currency }) => (
            <BarChart
              points={days.map(({ date, revenue }) => [date, revenue])}
              format={(value) => money(value, currency)}
            />
          )}
        </Async>
      </Card>
    </div>
  );
}

export function Overview(): VNode {
  const { api, session } = useWorkspace();
  const loaded = useLoad(() => api("getStats"));
  return (
    <Page title="Overview">
      {session.productId === null && <Unfulfilled onResolved={loaded.reload} />}
      <UnsentEmails onChange={loaded.reload} />
      <Async of={loaded}>
        {(stats) => (
          <>
            <Counts stats={stats} />
            <Checklist stats={stats} />
            <Charts stats={stats} />
            <div class="columns">
              <Card title="Recent activity" actions={<a href="#/audit">Audit log</a>}>
                <History filter={{}} perPage={6} isBrief version={stats} />
              </Card>
              <Health version={stats} />
            </div>
          </>
        )}
      </Async>
    </Page>
  );
}
