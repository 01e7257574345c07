import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { Action } from "../../shared/action";
import type { Input, ReplyOf } from "../../shared/api";
import { SecretDialog } from "../../shared/copy";
import { toast } from "../../shared/toast";
import { mayBill } from "../end-subscription";
import { go } from "../route";
import type { Product } from "../use-products";
import { useWorkspace } from "../workspace";
import { CancelLicense } from "./cancel-license";
import { EmailOutcome } from "./email-outcome";
import { changesTo, Expiry, firstExpiry, LicenseFields, licenseIn } from "./license-fields";
import type { License } from "./license-table";
import { listHref } from "./list-address";
import { RotationWarning } from "./rotation-warning";

interface LicenseActionsProps {
  license: License;
  product: Product;
  onChanged(): void;
}

export function LicenseActions({ license, product, onChanged }: LicenseActionsProps): VNode {
  const { api, may, creatorId } = useWorkspace();
  const [rotation, setRotation] = useState<ReplyOf<"rotateKey">>();
  const licenseId = license.id;
  const isOpen = license.status !== "cancelled";

  const update = async (changes: Input, done: string): Promise<void> => {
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
    go(listHref(creatorId));
  };

  return (
    <>
      {may.write && isOpen && (
        <>
          <Action
            label="Edit"
            title="Edit licence"
            submit="Save"
            run={(values) => update(changesTo(license, licenseIn(values)), "Licence saved.")}
          >
            <LicenseFields product={product} license={license} />
          </Action>
          {license.isTrial && license.status !== "suspended" && (
            <Action
              label="Convert trial"
              title="Make this a full licence?"
              run={(values) =>
                update({ status: "active", ...values.texts("expiresAt") }, "Trial converted.")
              }
            >
              <p>It keeps its key and seats. Whoever asked for the trial has that key.</p>
              <Expiry initial={firstExpiry(product, license.variantId)} />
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
      {may.admin && <CancelLicense license={license} onChanged={onChanged} />}
      {may.admin && !isOpen && (
        <Action
          label="Delete licence"
          look="caution"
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
          isKept={may.admin && product.recoverableKeys}
          onClose={() => setRotation(undefined)}
        >
          <EmailOutcome status={rotation.emailStatus} email={license.email} />
        </SecretDialog>
      )}
    </>
  );
}
