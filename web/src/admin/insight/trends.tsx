import type { VNode } from "preact";
import { count, day } from "../../shared/format";
import { Card } from "../../shared/layout";
import { Async } from "../../shared/states";
import { useLoad } from "../../shared/use-load";
import { useWorkspace } from "../workspace";
import { BarChart } from "./bar-chart";
import type { Subject } from "./subject";

export function Trends({ productId }: Subject): VNode {
  const { api } = useWorkspace();
  const trends = useLoad(() => api("getTrends", { productId }));
  const format = (value: number): string => count(value, "licence");
  return (
    <Card title="New licences">
      <Async of={trends}>
        {({ days }) => (
          <BarChart
            bars={days.map(({ date, licenses }) => ({ label: day(date), value: licenses }))}
            format={format}
            summary={[format(days.reduce((sum, each) => sum + each.licenses, 0)), "in 30 days"]}
          />
        )}
      </Async>
    </Card>
  );
}
