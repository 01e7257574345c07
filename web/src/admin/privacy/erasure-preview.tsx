import type { VNode } from "preact";
import type { ReplyOf } from "../../shared/api";
import { count } from "../../shared/format";
import { standingOf } from "../../shared/term";

type PersonalData = ReplyOf<"privacyExport">["export"];
type Held = PersonalData["licenses"][number];

const MAX_LISTED = 10;

const some = (rows: unknown[], noun: string): string | false =>
  rows.length > 0 && count(rows.length, noun);

function describe(license: Held): string {
  const parts = [
    standingOf(license),
    count(license.seats.length, "seat"),
    some(license.refusedActivations, "refused activation"),
    license.notes !== null && "notes",
    Object.keys(license.metadata).length > 0 && "metadata",
  ];
  return parts.filter(Boolean).join(", ");
}

/** What an erasure would take, read from the export, which looks in the same places. */
export function ErasurePreview({ of: data }: { of: PersonalData }): VNode {
  const { licenses, payments } = data;
  const unlisted = licenses.slice(MAX_LISTED);
  const others = [
    some(unlisted, "more licence"),
    data.unfulfilledOrders.length > 0 &&
      `${count(data.unfulfilledOrders.length, "paid order")} with no licence yet`,
    some(data.queuedEmails, "unsent email"),
    data.trials.length > 0 && `The record of ${count(data.trials.length, "trial")}`,
    data.movedLicenses.length > 0 &&
      `The record that ${count(data.movedLicenses.length, "licence")} once had this address`,
  ].filter((line) => line !== false);

  if (licenses.length + others.length === 0) {
    return (
      <p class="notice warn">
        No licence, order, trial or email is stored for this address. Check its spelling.
      </p>
    );
  }
  return (
    <div>
      <ul aria-label="What would be erased">
        {licenses.slice(0, MAX_LISTED).map((license) => (
          <li key={license.id}>
            <strong>{license.productName}</strong> licence{" "}
            <code>…{license.licenseKeyMasked.slice(-4)}</code>
            {license.name && ` of ${license.name}`}: {describe(license)}
          </li>
        ))}
        {others.map((line) => (
          <li key={line}>{line}</li>
        ))}
      </ul>
      {payments.length > 0 && (
        <p class="hint">
          {count(payments.length, "payment")} will stay in your figures, without the person.
        </p>
      )}
    </div>
  );
}
