import type { ComponentChildren, VNode } from "preact";
import { useState } from "preact/hooks";
import { Checkbox, type FormValues, Input, Select } from "../shared/form";

/** A number of seats, or no limit. */
export function SeatLimitField({ initial }: { initial: number | null }): VNode {
  const [isUnlimited, setUnlimited] = useState(initial === null);
  return (
    <div class="field">
      <Input
        label="Seats"
        name="activationLimit"
        type="number"
        min={1}
        required
        disabled={isUnlimited}
        defaultValue={initial ?? 1}
      />
      <Checkbox
        label="Unlimited"
        checked={isUnlimited}
        onChange={() => setUnlimited(!isUnlimited)}
      />
    </div>
  );
}

/** A disabled field is not sent, which makes the limit null. */
export function readSeatLimit(values: FormValues): number | null {
  return values.number("activationLimit");
}

interface ExpiryEndsProps {
  label: string;
  hint?: string;
  initial?: "use" | "updates";
}

/** What a customer loses when their licence expires. */
export function ExpiryEndsField(props: ExpiryEndsProps): VNode {
  return (
    <Select
      {...props}
      name="expiryEnds"
      options={[
        ["use", "The software stops working"],
        ["updates", "It keeps working, without new versions"],
      ]}
    />
  );
}

interface MoreSettingsProps {
  title: string;
  isInUse: boolean;
  children: ComponentChildren;
}

/** Settings that few sellers need. They start folded away unless one is in use. */
export function MoreSettings({ title, isInUse, children }: MoreSettingsProps): VNode {
  return (
    // The browser can point out an invalid field only if that field can be seen.
    <details open={isInUse} onInvalidCapture={(event) => (event.currentTarget.open = true)}>
      <summary>{title}</summary>
      <div class="stack">{children}</div>
    </details>
  );
}

interface RowsProps<Row> {
  /** What one row is, as in "Add a meter". */
  noun: string;
  rowClass: string;
  initial: Row[];
  blank: Row;
  max: number;
  /** A row's fields. `number` counts from 1, for their labels. */
  children(row: Row, number: number): ComponentChildren;
}

/** Rows of fields that a person can add and remove. */
export function EditableRows<Row>({
  noun,
  rowClass,
  initial,
  blank,
  max,
  children,
}: RowsProps<Row>): VNode {
  const [rows, setRows] = useState(() => initial.map((row, id) => ({ id, row })));
  const add = (): void => setRows([...rows, { id: (rows.at(-1)?.id ?? 0) + 1, row: blank }]);
  return (
    <>
      {rows.map(({ id, row }, index) => (
        <div key={id} class={rowClass}>
          {children(row, index + 1)}
          <button
            type="button"
            class="button small"
            aria-label={`Remove ${noun} ${index + 1}`}
            onClick={() => setRows(rows.filter((other) => other.id !== id))}
          >
            Remove
          </button>
        </div>
      ))}
      <div>
        <button type="button" class="button small" disabled={rows.length >= max} onClick={add}>
          Add a {noun}
        </button>
      </div>
    </>
  );
}
