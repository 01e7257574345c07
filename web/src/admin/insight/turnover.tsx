import type { VNode } from "preact";
import type { ReplyOf } from "../../shared/api";
import { count } from "../../shared/format";
import { Empty } from "../../shared/states";
import { Table } from "../../shared/table";
import type { Product } from "../use-products";

type Report = ReplyOf<"getAdoption">["turnover"];

export function Turnover({ report, products }: { report: Report; products: Product[] }): VNode {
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
            { title: "Changed hands", kind: "number", cell: (row) => count(row.handovers, "time") },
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
          For {count(unnamed, "change")}, an earlier version of Keyward did not record the site or
          machine. Those may be reinstalls or development sites.
        </p>
      )}
    </div>
  );
}
