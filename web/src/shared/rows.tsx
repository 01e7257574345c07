import type { ComponentChildren, VNode } from "preact";
import { useState } from "preact/hooks";

interface Props<Row> {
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
export function Rows<Row>({ noun, rowClass, initial, blank, max, children }: Props<Row>): VNode {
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
