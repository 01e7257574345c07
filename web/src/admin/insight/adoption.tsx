import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { ReplyOf } from "../../shared/api";
import { Select } from "../../shared/form";
import { formatCount, formatDate } from "../../shared/format";
import { Card } from "../../shared/layout";
import { Async, Empty, useLoad } from "../../shared/loading";
import { Table } from "../../shared/table";
import { type Product, productOptions, useWorkspace } from "../workspace";
import { BarChart, formatMonth, formatPercent, type ProductSelection, Shares } from "./charts";

type TrialReport = ReplyOf<"getAdoption">["trials"];
type TrialCounts = Omit<TrialReport["months"][number], "month">;

function totalOf(months: TrialCounts[]): TrialCounts {
  const sum = (figure: keyof TrialCounts): number =>
    months.reduce((all, each) => all + each[figure], 0);
  return { begun: sum("begun"), paid: sum("paid"), running: sum("running"), lapsed: sum("lapsed") };
}

const paidShare = ({ paid, begun }: TrialCounts): number => paid / (begun || 1);
const describePaid = ({ paid, begun }: TrialCounts): string =>
  `${paid} of ${formatCount(begun, "trial")} paid`;

interface TrialTableProps {
  by: string;
  rows: (TrialCounts & { id: string | number; name: string })[];
}

function TrialTable({ by, rows }: TrialTableProps): VNode {
  return (
    <Table
      label={`Trials by ${by.toLowerCase()}`}
      rows={rows}
      columns={[
        { title: by, kind: "main", cell: ({ name }) => name },
        { title: "Begun", kind: "number", cell: ({ begun }) => begun },
        {
          title: "Paid",
          kind: "number",
          cell: (row) => `${row.paid} (${formatPercent(paidShare(row))})`,
        },
        { title: "Still running", kind: "number", cell: ({ running }) => running },
        { title: "Lapsed", kind: "number", cell: ({ lapsed }) => lapsed },
      ]}
    />
  );
}

function Trials({ report, products }: { report: TrialReport; products: Product[] }): VNode {
  const { byProduct, countedFrom, staffTrialsFrom } = report;
  const months = report.months.map((each) => ({
    ...each,
    id: each.month,
    name: formatMonth(each.month),
  }));
  const total = totalOf(months);
  const staffHint = staffTrialsFrom
    ? `Trials issued by staff count from ${formatDate(staffTrialsFrom)}.`
    : "Trials issued by staff count from the next one.";
  if (total.begun === 0) return <Empty title="No trials in 12 months">{staffHint}</Empty>;

  const ofProducts = byProduct.map(({ productId, months }) => ({
    ...totalOf(months),
    id: productId,
    name: products.find(({ id }) => id === productId)?.name ?? `Product ${productId}`,
  }));
  return (
    <div class="stack">
      <BarChart
        bars={months.map((each) => ({
          label: each.name,
          value: paidShare(each),
          detail: describePaid(each),
        }))}
        format={formatPercent}
        summary={[formatPercent(paidShare(total)), `(${describePaid(total)} in 12 months)`]}
      />
      {countedFrom && (
        <p class="notice warn">
          Only the latest {formatCount(total.begun, "trial")} are counted, from{" "}
          {formatDate(countedFrom)}.
        </p>
      )}
      <TrialTable by="Month" rows={months.filter(({ begun }) => begun > 0).reverse()} />
      {ofProducts.length > 1 && <TrialTable by="Product" rows={ofProducts} />}
      <p class="hint">{staffHint}</p>
    </div>
  );
}

type TurnoverReport = ReplyOf<"getAdoption">["turnover"];

/** The licences whose seats change hands often. */
function Turnover({ report, products }: { report: TurnoverReport; products: Product[] }): VNode {
  const rows = report.licenses.map((license) => ({ ...license, id: license.licenseId }));
  const unnamed = rows.reduce((sum, row) => sum + row.unnamed, 0);
  return (
    <div class="stack">
      {rows.length === 0 ? (
        <Empty title="Nothing unusual found" />
      ) : (
        <Table
          label="Licences whose seats change hands often"
          rows={rows}
          columns={[
            {
              title: "Licence",
              kind: "main",
              cell: ({ id, name, email }) => (
                <a href={`#/licenses/${id}`}>{name ?? email ?? `Licence ${id}`}</a>
              ),
            },
            {
              title: "Product",
              cell: ({ productId }) => products.find(({ id }) => id === productId)?.name,
            },
            { title: "Seat limit", kind: "number", cell: (row) => row.activationLimit },
            {
              title: "Changed hands",
              kind: "number",
              cell: (row) => formatCount(row.handovers, "time"),
            },
            { title: "Sites or machines", kind: "number", cell: (row) => row.places || "Unknown" },
          ]}
        />
      )}
      {report.incomplete && (
        <p class="notice warn">
          There was too much to look through, so this may miss some. Choosing one product looks
          further.
        </p>
      )}
      {unnamed > 0 && (
        <p class="hint">
          For {formatCount(unnamed, "change")}, an earlier version of Keyward did not record the
          site or machine. Those may be reinstalls or development sites.
        </p>
      )}
    </div>
  );
}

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
            <Shares rows={rows} format={(seats) => formatCount(seats, "seat")} />
            {unreported > 0 && (
              <p class="hint">A seat reports its version when it next checks for an update.</p>
            )}
          </div>
        );
      }}
    </Async>
  );
}

/** The versions in use of one product. With all products chosen, the card has its own picker. */
function Versions({ products, productId }: ProductSelection): VNode {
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

export function Adoption({ products, productId }: ProductSelection): VNode {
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
