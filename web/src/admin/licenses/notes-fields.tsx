import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { Input, TextArea, type Values } from "../../shared/form";
import type { License } from "./license-table";

type Notes = Pick<License, "notes" | "metadata">;

const MAX_VALUES = 50;

export function NotesFields({ license }: { license?: Notes }): VNode {
  const [rows, setRows] = useState(() =>
    Object.entries(license?.metadata ?? {}).map(([name, value], id) => ({ id, name, value })),
  );
  const add = (): void =>
    setRows([...rows, { id: (rows.at(-1)?.id ?? 0) + 1, name: "", value: "" }]);
  return (
    <>
      <TextArea
        label="Notes"
        hint="For staff only. The customer never sees them."
        name="notes"
        maxLength={5000}
        defaultValue={license?.notes ?? ""}
      />
      <div>
        <strong>Metadata</strong>
        <p class="hint">Your software gets these with each validation, so put no secret here.</p>
      </div>
      {rows.map((row, index) => (
        <div key={row.id} class="metadata-row">
          <Input
            label={`Name ${index + 1}`}
            name="metadataName"
            maxLength={40}
            defaultValue={row.name}
          />
          <TextArea
            label={`Value ${index + 1}`}
            name="metadataValue"
            rows={1}
            maxLength={500}
            defaultValue={row.value}
          />
          <button
            type="button"
            class="button small"
            aria-label={`Remove value ${index + 1}`}
            onClick={() => setRows(rows.filter((other) => other !== row))}
          >
            Remove
          </button>
        </div>
      ))}
      <div>
        <button
          type="button"
          class="button small"
          disabled={rows.length >= MAX_VALUES}
          onClick={add}
        >
          Add a value
        </button>
      </div>
    </>
  );
}

export function notesIn(values: Values): Notes {
  const texts = values.data.getAll("metadataValue").map(String);
  const entries = values.data
    .getAll("metadataName")
    .map((name, index) => [String(name), texts[index] ?? ""] as const)
    .filter(([name, text]) => name || text);
  const names = entries.map(([name]) => name);
  const repeated = names.find((name, index) => names.indexOf(name) !== index);
  if (repeated) throw new Error(`Two values are named "${repeated}". Rename or remove one.`);
  return { notes: values.text("notes"), metadata: Object.fromEntries(entries) };
}
