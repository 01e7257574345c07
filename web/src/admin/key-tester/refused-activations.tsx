import type { VNode } from "preact";
import type { ReplyOf } from "../../shared/api";
import { moment } from "../../shared/format";
import { Card } from "../../shared/layout";
import { Async } from "../../shared/states";
import { Table } from "../../shared/table";
import { useLoad } from "../../shared/use-load";
import { useWorkspace } from "../workspace";

type Refused = NonNullable<ReplyOf<"listActivations">["refused"]>[number];

const REASONS: Record<Refused["code"], string> = {
  activation_limit_reached: "No seat was free",
  license_expired: "The licence had expired",
  license_suspended: "The licence was suspended",
  license_cancelled: "The licence was cancelled",
  fingerprint_mismatch: "Its seat belongs to another server",
  fingerprint_required: "It sent no server fingerprint",
  wrong_product: "The key was entered in another product",
};

/** Shows nothing for a licence that has had none. */
export function RefusedActivations({ licenseId }: { licenseId: number }): VNode | null {
  const { api } = useWorkspace();
  const list = useLoad(() =>
    api("listActivations", { licenseId, perPage: 1, includeRefused: true }),
  );
  if (!list.error && !list.data?.refused?.length) return null;
  return (
    <Card
      title="Refused activations"
      about="The latest 10 of the last 30 days. A repeat is noted once an hour."
      actions={<a href="#/key-tester">Key tester</a>}
    >
      <Async of={list}>
        {({ refused = [] }) => (
          <Table
            label="Refused activations"
            rows={refused.map((each, id) => ({ ...each, id }))}
            columns={[
              {
                title: "Site or machine",
                kind: "main",
                cell: (row) => row.siteUrl ?? row.hostname ?? row.machineFingerprint,
              },
              { title: "Why", cell: ({ code }) => REASONS[code] },
              { title: "When", kind: "number", cell: ({ refusedAt }) => moment(refusedAt) },
            ]}
          />
        )}
      </Async>
    </Card>
  );
}
