import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { Action } from "../shared/action";
import { call, type InputOf, type ReplyOf } from "../shared/api";
import { Dialog } from "../shared/dialog";
import { type FormValues, TextArea } from "../shared/form";
import { formatDate } from "../shared/format";
import { saveFile } from "../shared/save-file";

type OfflineForm = InputOf<"portalActivateOffline">;

type Issued = ReplyOf<"portalActivateOffline">;

function FileDialog({ issued, onClose }: { issued: Issued; onClose(): void }): VNode {
  const save = (): void =>
    saveFile(issued.fileName, "application/octet-stream", [issued.licenseFile]);
  return (
    <Dialog title="Your licence file is ready" onClose={onClose}>
      <div class="stack">
        <p>Download it, carry it to the machine, and open it in the program there.</p>
        <p class="muted">
          It works until {formatDate(issued.expiresAt)}. For a new file, paste the same code again.
          That takes no second seat.
        </p>
        <div class="form-actions">
          <button type="button" class="button" onClick={onClose}>
            Done
          </button>
          <button type="button" class="button primary" onClick={save}>
            Download licence file
          </button>
        </div>
      </div>
    </Dialog>
  );
}

interface Props {
  licenseId: number;
  days: number;
  onChanged(): void;
}

/** Exchanges an offline machine's request code for a licence file. */
export function ActivateOffline({ licenseId, days, onChanged }: Props): VNode {
  const [issued, setIssued] = useState<Issued>();
  const activate = async (values: FormValues<OfflineForm>): Promise<void> => {
    const requestCode = values.text("requestCode") ?? "";
    setIssued(await call("portalActivateOffline", { licenseId, requestCode }));
    onChanged();
  };
  return (
    <>
      <Action
        label="Activate offline"
        title="Activate a machine with no network"
        submit="Get licence file"
        run={activate}
      >
        <TextArea<OfflineForm>
          label="Request code"
          hint="The program on that machine shows it. It starts with KWR1."
          name="requestCode"
          spellcheck={false}
          autocapitalize="off"
          required
        />
        <p>
          The file works for up to {days === 1 ? "a day" : `${days} days`}. The machine takes a
          seat, which you cannot free until the file runs out.
        </p>
      </Action>
      {issued && <FileDialog issued={issued} onClose={() => setIssued(undefined)} />}
    </>
  );
}
