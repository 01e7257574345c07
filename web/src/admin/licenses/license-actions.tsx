import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { Action } from "../../shared/action";
import type { ReplyOf } from "../../shared/api";
import { SecretDialog } from "../../shared/copy";
import { FormValues } from "../../shared/form";
import { useLoad } from "../../shared/loading";
import type { Submit } from "../../shared/requests";
import { toast } from "../../shared/toast";
import { navigate } from "../route";
import { type Product, useWorkspace } from "../workspace";
import { CancelLicense, mayBill } from "./cancel-license";
import { listHref } from "./filters";
import {
  changedFields,
  ExpiryField,
  firstExpiry,
  type LicenseChanges,
  LicenseFields,
  type LicenseForm,
  readLicense,
} from "./license-fields";
import type { License } from "./license-table";
import { EmailOutcome } from "./new-license";

/** Says what a new key does to the seats, as sites or machines according to what holds them. */
function RotationWarning({ licenseId }: { licenseId: number }): VNode {
  const { api } = useWorkspace();
  const seats = useLoad(() => api("listActivations", { licenseId })).data?.activations ?? [];
  const kinds = [
    seats.some(({ siteUrl }) => siteUrl !== null) && "sites",
    seats.some(({ siteUrl }) => siteUrl === null) && "machines",
  ].filter(Boolean);
  const loss =
    kinds.length > 0 ? `all ${kinds.join(" and ")} will be deactivated` : "its seats are freed";
  return (
    <p>
      The old key stops working at once, and {loss}. The customer must activate again with the new
      key.
    </p>
  );
}

interface LicenseActionsProps {
  license: License;
  product: Product;
  onChanged(): void;
}

export function LicenseActions({ license, product, onChanged }: LicenseActionsProps): VNode {
  const { api, can, creatorId } = useWorkspace();
  const [rotation, setRotation] = useState<ReplyOf<"rotateKey">>();
  const licenseId = license.id;
  const isCancelled = license.status === "cancelled";

  const update: Submit<LicenseChanges, [done: string]> = async (changes: LicenseChanges, done) => {
    await api("updateLicense", { licenseId, ...changes });
    toast(done);
    onChanged();
  };
  const rotate = async (): Promise<void> => {
    setRotation(await api("rotateKey", { licenseId }));
    onChanged();
  };
  const remove = async (): Promise<void> => {
    await api("deleteLicense", { licenseId });
    toast("Licence deleted.");
    navigate(listHref(creatorId));
  };

  return (
    <>
      {can.write && !isCancelled && (
        <>
          <Action
            label="Edit"
            title="Edit licence"
            submit="Save"
            run={(values: FormValues<LicenseForm>) =>
              update(changedFields(license, readLicense(values)), "Licence saved.")
            }
          >
            <LicenseFields product={product} license={license} />
          </Action>
          {license.isTrial && license.status !== "suspended" && (
            <Action
              label="Convert trial"
              title="Make this a full licence?"
              run={(values: FormValues<LicenseForm>) =>
                update(
                  { status: "active", expiresAt: values.text("expiresAt") },
                  "Trial converted.",
                )
              }
            >
              <p>It keeps its key and seats. Whoever asked for the trial has that key.</p>
              <ExpiryField initial={firstExpiry(product, license.variantId)} />
            </Action>
          )}
          <Action
            label="Rotate Key"
            title="Rotate this licence's key?"
            submit="Rotate and deactivate"
            isDanger
            run={rotate}
          >
            <RotationWarning licenseId={licenseId} />
          </Action>
          {license.status === "suspended" ? (
            <Action
              label="Reactivate"
              title="Reactivate this licence?"
              run={() => update({ status: "active" }, "Licence reactivated.")}
            >
              <p>It works again at once, on the seats that it had.</p>
            </Action>
          ) : (
            <Action
              label="Suspend"
              title="Suspend this licence?"
              run={() => update({ status: "suspended" }, "Licence suspended.")}
            >
              <p>
                It stops working until you reactivate it, and its holder is emailed. Its seats are
                kept.
              </p>
            </Action>
          )}
        </>
      )}
      {can.admin && <CancelLicense license={license} onChanged={onChanged} />}
      {can.admin && isCancelled && (
        <Action
          label="Delete licence"
          buttonClass="caution"
          title="Delete this licence?"
          isDanger
          run={remove}
        >
          <p>Its record is removed. Its payments and its history stay.</p>
          {mayBill(license) && (
            <p class="notice warn">Its subscription goes on charging. End that first.</p>
          )}
        </Action>
      )}
      {rotation && (
        <SecretDialog
          title="New licence key"
          secret={rotation.licenseKey}
          isRecoverable={can.admin && product.recoverableKeys}
          onClose={() => setRotation(undefined)}
        >
          <EmailOutcome status={rotation.emailStatus} email={license.email} />
        </SecretDialog>
      )}
    </>
  );
}
