import type { VNode } from "preact";
import { Input, TextArea, type Values } from "../../shared/form";
import { Rows } from "../../shared/rows";
import type { License } from "./license-table";

type Notes = Pick<License, "notes" | "metadata">;

const MAX_VALUES = 50;

export function NotesFields({ license }: { license?: Notes }): VNode {
  const entries = Object.entries(license?.metadata ?? {}).map(([name, value]) => ({ name, value }));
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
      <Rows
        noun="value"
        rowClass="metadata-row"
        initial={entries}
        blank={{ name: "", value: "" }}
        max={MAX_VALUES}
      >
        {(row, number) => (
          <>
            <Input
              label={`Name ${number}`}
              name="metadataName"
              maxLength={40}
              defaultValue={row.name}
            />
            <TextArea
              label={`Value ${number}`}
              name="metadataValue"
              rows={1}
              maxLength={500}
              defaultValue={row.value}
            />
          </>
        )}
      </Rows>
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
