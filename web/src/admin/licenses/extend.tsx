import type { VNode } from "preact";
import { useMemo } from "preact/hooks";
import { Action } from "../../shared/action";
import { call, type ReplyOf } from "../../shared/api";
import { Dialog } from "../../shared/dialog";
import { Input, type Values } from "../../shared/form";
import { count, day } from "../../shared/format";
import { useWorkspace } from "../workspace";
import { holderOf, type License } from "./license-table";

type Result = ReplyOf<"extendLicenses">["results"][number];

export interface Extension extends ReplyOf<"extendLicenses"> {
  licenses: License[];
}

function sentenceFor({ outcome, expiresAt }: Result): string {
  const until = expiresAt && day(expiresAt);
  return {
    extended: `Now expires on ${until}.`,
    revived: `Had expired. Now active until ${until}.`,
    still_suspended: `Now expires on ${until}, and is still suspended.`,
    never_expires: "Not changed: it never expires.",
    cancelled: "Not changed: it is cancelled.",
    billed_by_stripe: "Not changed: its subscription renews. Give the time in Stripe.",
  }[outcome];
}

export function Extend({
  licenses,
  onExtended,
}: {
  licenses: License[];
  onExtended(extension: Extension): void;
}): VNode {
  const { creatorId } = useWorkspace();
  const licenseIds = licenses.map(({ id }) => id);
  // Pressing the button again, after a reply was lost, must not add the days twice.
  const attempt = useMemo(
    () => crypto.getRandomValues(new Uint32Array(4)).join("-"),
    [licenseIds.join()],
  );
  const extend = async (values: Values): Promise<void> => {
    const input = { creatorId, licenseIds, days: values.number("days") };
    const reply = await call("extendLicenses", input, { "Idempotency-Key": attempt });
    onExtended({ ...reply, licenses });
  };
  const these = count(licenses.length, "licence");
  return (
    <Action
      label="Extend"
      look="small"
      title={`Extend ${these}`}
      submit={`Extend ${these}`}
      run={extend}
    >
      <Input label="Days to add" name="days" type="number" min={1} max={3650} required />
      <p>
        An expired licence gets these days from today. Licences that never expire, and subscriptions
        that renew, are left as they are. Nobody is emailed.
      </p>
    </Action>
  );
}

export function ExtensionReport({
  extension: { extended, results, licenses },
  onClose,
}: {
  extension: Extension;
  onClose(): void;
}): VNode {
  return (
    <Dialog title={`${extended} of ${count(results.length, "licence")} extended`} onClose={onClose}>
      <div class="stack">
        {licenses.map((license) => {
          const result = results.find(({ licenseId }) => licenseId === license.id);
          return (
            <p key={license.id}>
              <strong>{holderOf(license)}</strong> · {license.productName}
              <br />
              {result && sentenceFor(result)}
            </p>
          );
        })}
        <div class="form-actions">
          <button type="button" class="button primary" onClick={onClose}>
            Done
          </button>
        </div>
      </div>
    </Dialog>
  );
}
