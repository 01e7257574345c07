import type { VNode } from "preact";
import { Select } from "../../shared/form";
import { Async } from "../../shared/loading";
import { Page } from "../page";
import { type Route, setQuery } from "../route";
import { productOptions, useProducts } from "../workspace";
import { Adoption } from "./adoption";
import type { ProductSelection } from "./charts";
import { Revenue } from "./revenue";
import "./insight.css";

function Cards(subject: ProductSelection): VNode {
  return (
    <>
      <Revenue {...subject} />
      <Adoption {...subject} />
    </>
  );
}

export function Insight({ route }: { route: Route }): VNode {
  const loaded = useProducts();
  const chosen = loaded.data?.find(({ id }) => String(id) === route.query.get("product"));
  const filter = (
    <Select
      label="Product"
      value={chosen?.id ?? ""}
      options={[["", "All products"], ...productOptions(loaded.data)]}
      onChange={(event) => setQuery({ product: event.currentTarget.value })}
    />
  );
  return (
    <Page title="Insight" about="How the business is doing." actions={filter}>
      <Async of={loaded}>
        {(products) => <Cards key={chosen?.id} products={products} productId={chosen?.id} />}
      </Async>
    </Page>
  );
}
