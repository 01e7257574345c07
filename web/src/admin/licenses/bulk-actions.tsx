import type { VNode } from "preact";
import { Action } from "../../shared/action";
import { patiently } from "../../shared/api";
import { count, explain } from "../../shared/format";
import { toast } from "../../shared/toast";
import { useWorkspace } from "../workspace";
import { Extend, type Extension } from "./extend";
import type { License } from "./license-table";

/** Those that fail stay selected, for another try. */
export function BulkActions({
  licenses,
  onExtended,
  onDone,
}: {
  licenses: License[];
  onExtended(extension: Extension): void;
  onDone(failed: number[]): void;
}): VNode {
  const { api, may } = useWorkspace();
  const ids = licenses.map(({ id }) => id);
  const these = count(ids.length, "licence");

  const setAll = async (status: "suspended" | "cancelled"): Promise<void> => {
    const failed = new Map<number, Error>();
    for (const licenseId of ids) {
      await patiently(() => api("updateLicense", { licenseId, status })).catch((error: Error) =>
        failed.set(licenseId, error),
      );
    }
    const [error] = failed.values();
    const done = `${count(ids.length - failed.size, "licence")} ${status}.`;
    toast(error ? `${done} ${failed.size} failed: ${explain(error)}` : done);
    onDone([...failed.keys()]);
  };

  return (
    <div class="notice info">
      <strong>{ids.length} selected</strong>
      <div class="row">
        <Extend licenses={licenses} onExtended={onExtended} />
        <Action
          label="Suspend"
          look="small"
          title={`Suspend ${these}?`}
          submit={`Suspend ${these}`}
          run={() => setAll("suspended")}
        >
          <p>
            They stop working until you reactivate them, and their holders are emailed. Their seats
            are kept.
          </p>
        </Action>
        {may.admin && (
          <Action
            label="Cancel licences"
            look="small caution"
            title={`Cancel ${these}?`}
            submit={`Cancel ${these}`}
            isDanger
            run={() => setAll("cancelled")}
          >
            <p>They stop working for good, and their seats are freed. This cannot be undone.</p>
          </Action>
        )}
      </div>
    </div>
  );
}
