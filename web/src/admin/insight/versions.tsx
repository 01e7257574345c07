import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { Select } from "../../shared/form";
import { count } from "../../shared/format";
import { Card } from "../../shared/layout";
import { Async, Empty } from "../../shared/states";
import { useLoad } from "../../shared/use-load";
import { productOptions } from "../use-products";
import { useWorkspace } from "../workspace";
import { Shares } from "./shares";
import type { Subject } from "./subject";

function SeatsByVersion({ productId }: { productId: number }): VNode {
  const { api } = useWorkspace();
  const report = useLoad(() => api("getVersions", { productId }), [productId]);
  return (
    <Async of={report}>
      {({ versions, other, unreported, total }) => {
        if (total === 0) return <Empty title="No seat is in use" />;
        const rows = [
          ...versions.map(({ version, seats }) => ({ label: version, value: seats })),
          { label: `Other versions, beyond the ${versions.length} shown`, value: other },
          { label: "Not reported yet", value: unreported },
        ].filter(({ value }) => value > 0);
        return (
          <div class="stack">
            <Shares rows={rows} format={(seats) => count(seats, "seat")} />
            {unreported > 0 && (
              <p class="hint">A seat reports its version when it next checks for an update.</p>
            )}
          </div>
        );
      }}
    </Async>
  );
}

/** Versions are one product's, so with all products chosen the card has a choice of its own. */
export function Versions({ products, productId }: Subject): VNode {
  const [picked, setPicked] = useState(products[0]?.id);
  const shown = productId ?? picked;
  const picker = productId === undefined && products.length > 1 && (
    <Select
      label="Versions of"
      value={picked}
      options={productOptions(products)}
      onChange={(event) => setPicked(Number(event.currentTarget.value))}
    />
  );
  return (
    <Card title="Versions in use" about="Seats, by what each last reported." actions={picker}>
      {shown === undefined ? (
        <Empty title="No products yet" />
      ) : (
        <SeatsByVersion productId={shown} />
      )}
    </Card>
  );
}
