import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { ReplyOf } from "../../shared/api";
import { count, moneyFromMinor } from "../../shared/format";
import { Card } from "../../shared/layout";
import { Async, Empty } from "../../shared/states";
import { useLoad } from "../../shared/use-load";
import type { Product } from "../use-products";
import { useWorkspace } from "../workspace";
import { BarChart, monthName, percent } from "./bar-chart";
import { Caveats } from "./caveats";
import { Shares } from "./shares";
import type { Subject } from "./subject";
import { Trends } from "./trends";

type Report = ReplyOf<"getRevenue">;
type Money = Report["byCurrency"][number];
type Figure = "mrr" | "revenue";

function totalOf({ mrr, months }: Money, figure: Figure): number {
  return figure === "mrr" ? mrr : months.reduce((sum, { revenue }) => sum + revenue, 0);
}

interface FigureProps {
  money: Money;
  figure: Figure;
  /** To split the total among. */
  products: Product[];
}

function Monthly({ money, figure, products }: FigureProps): VNode {
  const format = (value: number): string => moneyFromMinor(value, money.currency);
  const total = totalOf(money, figure);
  const named = money.products.map((each) => ({
    label: products.find(({ id }) => id === each.productId)?.name ?? `Product ${each.productId}`,
    value: each[figure],
  }));
  // Each product's MRR is rounded by itself, so only revenue has a remainder that means anything.
  const rest = figure === "revenue" ? named.reduce((left, { value }) => left - value, total) : 0;
  const rows = [...named, { label: "Deleted products", value: rest }]
    .filter(({ value }) => value > 0)
    .sort((a, b) => b.value - a.value);
  return (
    <div class="stack">
      <BarChart
        bars={money.months.map((each) => ({ label: monthName(each.month), value: each[figure] }))}
        format={format}
        summary={[format(total), figure === "mrr" ? "a month now" : "in 12 months"]}
      />
      {products.length > 1 && <Shares rows={rows} format={format} />}
    </div>
  );
}

function Churn({ rate, lost, subscriptions, months }: Report["churn"]): VNode {
  return (
    <Card title="Churn" about="Subscriptions that stopped, in every currency.">
      <BarChart
        bars={months.map((each) => ({
          label: monthName(each.month),
          value: each.rate ?? 0,
          note: `${each.lost} of ${each.subscriptions}`,
        }))}
        format={percent}
        summary={[
          rate === null ? "—" : percent(rate),
          `in 30 days, ${lost} of ${count(subscriptions, "subscription")}`,
        ]}
      />
    </Card>
  );
}

function Charts({ report, products, productId }: Subject & { report: Report }): VNode {
  const { byCurrency, churn } = report;
  const [chosen, setChosen] = useState<string>();
  const money = byCurrency.find(({ currency }) => currency === chosen) ?? byCurrency[0];
  const among = productId === undefined ? products : [];
  return (
    <>
      {byCurrency.length > 1 && (
        <div class="row" role="group" aria-label="Currency">
          {byCurrency.map(({ currency }) => (
            <button
              key={currency}
              type="button"
              class="chip"
              aria-pressed={currency === money?.currency}
              onClick={() => setChosen(currency)}
            >
              {currency}
            </button>
          ))}
        </div>
      )}
      <Caveats {...report} />
      {money ? (
        <div class="columns">
          <Card title="Monthly recurring revenue" about="MRR, after discounts and without tax.">
            <Monthly money={money} figure="mrr" products={among} />
          </Card>
          <Card title="Revenue by month" about="What was paid, with tax, less refunds.">
            <Monthly money={money} figure="revenue" products={among} />
          </Card>
        </div>
      ) : (
        <div class="card">
          <Empty title="No payments in the last 12 months">Sales through Stripe show here.</Empty>
        </div>
      )}
      {churn.months.some(({ subscriptions }) => subscriptions > 0) && <Churn {...churn} />}
      <Trends productId={productId} currency={money?.currency} />
    </>
  );
}

export function Revenue(subject: Subject): VNode {
  const { api } = useWorkspace();
  const loaded = useLoad(() => api("getRevenue", { productId: subject.productId }));
  return <Async of={loaded}>{(report) => <Charts {...subject} report={report} />}</Async>;
}
