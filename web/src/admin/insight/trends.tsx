import type { VNode } from "preact";
import { count, day, money } from "../../shared/format";
import { Card } from "../../shared/layout";
import { Async } from "../../shared/states";
import { useLoad } from "../../shared/use-load";
import { useWorkspace } from "../workspace";
import { BarChart } from "./bar-chart";

interface DailyProps {
  days: { date: string; licenses: number; revenue: number }[];
  figure: "licenses" | "revenue";
  format(value: number): string;
}

function Daily({ days, figure, format }: DailyProps): VNode {
  const total = days.reduce((sum, each) => sum + each[figure], 0);
  return (
    <BarChart
      bars={days.map((each) => ({ label: day(each.date), value: each[figure] }))}
      format={format}
      summary={[format(total), `in the last ${days.length} days`]}
    />
  );
}

export function Trends({ productId, currency }: { productId?: number; currency?: string }): VNode {
  const { api } = useWorkspace();
  const trends = useLoad(() => api("getTrends", { productId, currency }), [currency]);
  return (
    <div class="columns">
      <Card title="Revenue by day">
        <Async of={trends}>
          {({ days, currency }) => (
            <Daily days={days} figure="revenue" format={(value) => money(value, currency)} />
          )}
        </Async>
      </Card>
      <Card title="New licences">
        <Async of={trends}>
          {({ days }) => (
            <Daily days={days} figure="licenses" format={(value) => count(value, "licence")} />
          )}
        </Async>
      </Card>
    </div>
  );
}
