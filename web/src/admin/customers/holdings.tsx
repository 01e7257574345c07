import type { VNode } from "preact";
import { day, moment, moneyFromMinor, seats } from "../../shared/format";
import { Badge, Card } from "../../shared/layout";
import { Empty } from "../../shared/states";
import { Table } from "../../shared/table";
import { standingOf } from "../../shared/term";
import type { Holding } from "./customer";

interface Props {
  licenses: Holding[];
}

const MORE = "Some are left out here. Each licence's own page lists more.";

function LicenseLink({ license }: { license: Holding }): VNode {
  return (
    <a href={`#/licenses/${license.id}`}>
      {license.productName} …{license.licenseKeyMasked.slice(-4)}
    </a>
  );
}

export function Licenses({ licenses }: Props): VNode {
  return (
    <Card title="Licences">
      <Table
        label="Licences"
        rows={licenses}
        columns={[
          { title: "Licence", kind: "main", cell: (license) => <LicenseLink license={license} /> },
          { title: "Variant", cell: ({ variantName }) => variantName ?? "—" },
          { title: "Status", cell: (license) => <Badge>{standingOf(license)}</Badge> },
          { title: "Seats", kind: "number", cell: seats },
          {
            title: "Expires",
            kind: "number",
            cell: ({ expiresAt }) => (expiresAt ? day(expiresAt) : "Never"),
          },
        ]}
      />
    </Card>
  );
}

export function Seats({ licenses }: Props): VNode {
  const rows = licenses.flatMap((license) => license.seats.map((seat) => ({ ...seat, license })));
  const isCut = licenses.some((license) => license.totalSeats > license.seats.length);
  return (
    <Card title="Seats" about={isCut ? MORE : undefined}>
      {rows.length === 0 ? (
        <Empty title="Not activated anywhere" />
      ) : (
        <Table
          label="Seats"
          rows={rows}
          columns={[
            {
              title: "Site or machine",
              kind: "main",
              cell: (seat) => seat.siteUrl ?? seat.hostname ?? seat.machineFingerprint,
            },
            { title: "Licence", cell: ({ license }) => <LicenseLink license={license} /> },
            { title: "Activated", cell: (seat) => day(seat.activatedAt) },
            { title: "Last seen", cell: (seat) => moment(seat.lastChecked) },
          ]}
        />
      )}
    </Card>
  );
}

export function Payments({ licenses }: Props): VNode {
  const rows = licenses
    .flatMap((license) => license.payments.map((payment) => ({ ...payment, license })))
    .sort((a, b) => b.paidAt.localeCompare(a.paidAt));
  const isCut = licenses.some((license) => license.hasOlderPayments);
  return (
    <Card title="Payments" about={isCut ? MORE : undefined}>
      {rows.length === 0 ? (
        <Empty title="No payments" />
      ) : (
        <Table
          label="Payments"
          rows={rows}
          columns={[
            {
              title: "Paid",
              kind: "main",
              cell: ({ paidAt, disputed, isTest }) => (
                <>
                  {day(paidAt)} {disputed && <Badge>disputed</Badge>}{" "}
                  {isTest && <Badge>test</Badge>}
                </>
              ),
            },
            { title: "Licence", cell: ({ license }) => <LicenseLink license={license} /> },
            {
              title: "Amount",
              kind: "number",
              cell: ({ amount, currency }) => moneyFromMinor(amount, currency),
            },
            {
              title: "Refunded",
              kind: "number",
              cell: ({ refunded, currency }) =>
                refunded ? moneyFromMinor(refunded, currency) : "—",
            },
          ]}
        />
      )}
    </Card>
  );
}
