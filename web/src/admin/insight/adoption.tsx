import type { VNode } from "preact";
import { Card } from "../../shared/layout";
import { Async } from "../../shared/states";
import { useLoad } from "../../shared/use-load";
import { useWorkspace } from "../workspace";
import type { Subject } from "./subject";
import { Trials } from "./trials";
import { Turnover } from "./turnover";
import { Versions } from "./versions";

export function Adoption({ products, productId }: Subject): VNode {
  const { api } = useWorkspace();
  const adoption = useLoad(() => api("getAdoption", { productId }));
  return (
    <>
      <Card title="Trial conversion" about="The share of each month's trials that became paid.">
        <Async of={adoption}>
          {({ trials }) => <Trials report={trials} products={products} />}
        </Async>
      </Card>
      <Versions products={products} productId={productId} />
      <Card
        title="Seats that change hands often"
        about="At least 5 times in 30 days, and twice the seat limit. The key may be shared, or the reason innocent. Keyward does nothing about it."
      >
        <Async of={adoption}>
          {({ turnover }) => <Turnover report={turnover} products={products} />}
        </Async>
      </Card>
    </>
  );
}
