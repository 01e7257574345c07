import type { VNode } from "preact";
import { subjectOf } from "../../../../functions/cli/import/describe";
import type { Preview, Tally } from "../../../../functions/src/shared/csv/report";
import { Checkbox } from "../../shared/form";
import { count, day, seats } from "../../shared/format";
import { Badge } from "../../shared/layout";
import { Table } from "../../shared/table";
import { Section } from "./section";
import { inFormWords } from "./wording";

const MOST_PLACES = 3;

function someOf(items: (string | number)[], most: number): string {
  const more = items.length - most;
  return items.slice(0, most).join(", ") + (more > 0 ? ` and ${more.toLocaleString()} more` : "");
}

function twoLines(first: string, second: string | null): VNode {
  return (
    <span>
      {first}
      {second && <span class="hint">{second}</span>}
    </span>
  );
}

function seatsOf({ sites, machines, activationLimit }: Preview): VNode {
  const places = [...sites, ...machines];
  return twoLines(
    seats({ activationCount: places.length, activationLimit }),
    someOf(places, MOST_PLACES),
  );
}

export function FirstRows({ tally: { preview, byStatus } }: { tally: Tally }): VNode {
  const statuses = Object.entries(byStatus).filter(([, total]) => total > 0);
  return (
    <Section title="First rows" about="As they would be stored. The totals are for the whole file.">
      <ul class="row status-totals" aria-label="Totals by status">
        {statuses.map(([status, total]) => (
          <li key={status}>
            <Badge>{status}</Badge> {total.toLocaleString()}
          </li>
        ))}
      </ul>
      <Table
        label="First rows"
        rows={preview.map((license) => ({ ...license, id: license.row }))}
        columns={[
          {
            title: "Key",
            kind: "main",
            cell: ({ licenseKey, row }) => twoLines(licenseKey, `Row ${row}`),
          },
          { title: "Customer", cell: ({ email, name }) => twoLines(email ?? "No email", name) },
          { title: "Status", cell: ({ status }) => <Badge>{status}</Badge> },
          {
            title: "Expires",
            cell: ({ expiresAt, stripeSubscriptionId }) =>
              twoLines(
                expiresAt ? day(expiresAt).replaceAll(" ", "\u00a0") : "Never",
                stripeSubscriptionId,
              ),
          },
          { title: "Variant", cell: ({ variant }) => variant ?? "None" },
          { title: "Seats", cell: seatsOf },
        ]}
      />
    </Section>
  );
}

export function Errors({ tally, onDownload }: { tally: Tally; onDownload(): void }): VNode {
  const messages = new Map(tally.errors.map(({ row, message }) => [row, message]));
  return (
    <Section
      title="Errors"
      about="These rows do not go in. Mend them in your file, and import it again."
    >
      <ul class="row-errors" tabIndex={0} aria-label="Rows with errors">
        {tally.errorGroups.map(({ message, rows: [first = 0, ...others] }) => (
          <li key={first}>
            Row {first}: {inFormWords(messages.get(first) ?? message)}
            {others.length > 0 && (
              <span class="hint">
                And {count(others.length, "row")} like it: {someOf(others, 5)}
              </span>
            )}
          </li>
        ))}
      </ul>
      <div>
        <button type="button" class="button" onClick={onDownload}>
          Download {count(tally.errors.length, "failed row")}
        </button>
      </div>
    </Section>
  );
}

/** The form cannot be sent until the box is ticked. */
export function Warnings({ tally: { warnings } }: { tally: Tally }): VNode {
  return (
    <Section title="Warnings">
      <ul class="notice warn import-warnings">
        {warnings.map((warning) => (
          <li key={warning.column + warning.message}>
            <strong>{subjectOf(warning)}</strong>
            {inFormWords(warning.message)}
          </li>
        ))}
      </ul>
      <Checkbox label="I have read the warnings, and want to import as shown" required />
    </Section>
  );
}
