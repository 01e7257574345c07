import type { VNode } from "preact";
import { Action } from "../../shared/action";
import type { Values } from "../../shared/form";
import { Card, Facts } from "../../shared/layout";
import { toast } from "../../shared/toast";
import { useWorkspace } from "../workspace";
import { changesTo } from "./license-fields";
import type { License } from "./license-table";
import { NotesFields, notesIn } from "./notes-fields";

export function Notes({ license, onChanged }: { license: License; onChanged(): void }): VNode {
  const { api, may } = useWorkspace();
  const save = async (values: Values): Promise<void> => {
    await api("updateLicense", { licenseId: license.id, ...changesTo(license, notesIn(values)) });
    toast("Saved.");
    onChanged();
  };
  const edit = may.write && !license.erased && (
    <Action label="Edit notes" look="small" title="Notes and metadata" submit="Save" run={save}>
      <NotesFields license={license} />
    </Action>
  );
  return (
    <Card
      title="Notes and metadata"
      about="Notes are for staff only. Metadata goes to your software."
      actions={edit}
    >
      <div class="stack">
        {license.notes ? <p class="notes">{license.notes}</p> : <p class="muted">No notes.</p>}
        {Object.keys(license.metadata).length > 0 && (
          <div class="notes">
            <Facts of={license.metadata} />
          </div>
        )}
      </div>
    </Card>
  );
}
