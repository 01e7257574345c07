import type { VNode } from "preact";
import type { ReplyOf } from "../../shared/api";
import { count, day } from "../../shared/format";
import { Empty } from "../../shared/states";
import { Table } from "../../shared/table";
import type { Product } from "../use-products";
import { BarChart, monthName, percent } from "./bar-chart";

type Report = ReplyOf<"getAdoption">["trials"];
type Tally = Omit<Report["months"][number], "month">;

function totalOf(months: Tally[]): Tally {
  const sum = (figure: keyof Tally): number => months.reduce((all, each) => all + each[figure], 0);
  return { begun: sum("begun"), paid: sum("paid"), running: sum("running"), lapsed: sum("lapsed") };
}

const paidShare = ({ paid, begun }: Tally): number => paid / (begun || 1);
const paidOf = ({ paid, begun }: Tally): string => `${paid} of ${count(begun, "trial")} paid`;

interface TalliesProps {
  by: string;
  rows: (Tally & { id: string | number; name: string })[];
}

function Tallies({ by, rows }: TalliesProps): VNode {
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
          cell: (row) => `${row.paid} (${percent(paidShare(row))})`,
        },
        { title: "Still running", kind: "number", cell: ({ running }) => running },
        { title: "Lapsed", kind: "number", cell: ({ lapsed }) => lapsed },
      ]}
    />
  );
}

export function Trials({ report, products }: { report: Report; products: Product[] }): VNode {
  const { byProduct, countedFrom, staffTrialsFrom } = report;
  const months = report.months.map((each) => ({
    ...each,
    id: each.month,
    name: monthName(each.month),
  }));
  const total = totalOf(months);
  const staffNote = staffTrialsFrom
    ? `Trials issued by staff count from ${day(staffTrialsFrom)}.`
    : "Trials issued by staff count from the next one.";
  if (total.begun === 0) return <Empty title="No trials in 12 months">{staffNote}</Empty>;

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
          note: paidOf(each),
        }))}
        format={percent}
        summary={[percent(paidShare(total)), `(${paidOf(total)} in 12 months)`]}
      />
      {countedFrom && (
        <p class="notice warn">
          Only the latest {count(total.begun, "trial")} are counted, from {day(countedFrom)}.
        </p>
      )}
      <Tallies by="Month" rows={months.filter(({ begun }) => begun > 0).reverse()} />
      {ofProducts.length > 1 && <Tallies by="Product" rows={ofProducts} />}
      <p class="hint">{staffNote}</p>
    </div>
  );
}
