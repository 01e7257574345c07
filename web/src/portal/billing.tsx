import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { call } from "../shared/api";
import { FormDialog } from "../shared/dialog";
import { haveUpdatesEnded, type PortalLicense } from "../shared/license";
import { toastOnError } from "../shared/toast";

interface BillingButtonProps {
  license: PortalLicense;
  buttonClass?: string;
  changePlan?: boolean;
  children: string;
}

/** A button that opens Stripe's billing portal. */
export function BillingButton({
  license,
  buttonClass = "",
  changePlan,
  children: label,
}: BillingButtonProps): VNode {
  const [isBusy, setBusy] = useState(false);
  const [signInUrl, setSignInUrl] = useState<string>();
  const open = async (): Promise<void> => {
    if (isBusy) return;
    setBusy(true);
    const input = { licenseId: license.id, changePlan };
    const { url, needsSignIn } = await call("portalBilling", input).finally(() => setBusy(false));
    if (needsSignIn) setSignInUrl(url);
    else location.assign(url);
  };
  return (
    <>
      <button
        type="button"
        class={`button ${buttonClass}`}
        aria-busy={isBusy}
        onClick={() => toastOnError(open())}
      >
        {label}
      </button>
      {signInUrl && (
        <FormDialog
          title="Another address pays for this"
          submit="Go to Stripe"
          onSubmit={async () => location.assign(signInUrl)}
          onClose={() => setSignInUrl(undefined)}
        >
          <p>
            Cards and invoices are shown only to whoever pays. Give Stripe the email address that
            gets the receipts, and it will send a sign-in link there.
          </p>
        </FormDialog>
      )}
    </>
  );
}

/** What the customer should know about the licence's payments, if anything. */
export function BillingNotice({ license }: { license: PortalLicense }): VNode | null {
  const { subscription, status, refunded, canManageBilling } = license;
  const isStopped = status === "cancelled" || status === "suspended";
  if (subscription?.status === "past_due" && !isStopped) {
    const effect =
      status === "expired" ? "Pay it to restore your licence." : "Pay it to keep your plan.";
    return (
      <div class="notice warn">
        <span>Your last payment failed. {effect}</span>
        {canManageBilling && (
          <BillingButton license={license} buttonClass="primary">
            Pay now
          </BillingButton>
        )}
      </div>
    );
  }
  const sentences = [
    refunded && "This licence was refunded, so it no longer works.",
    subscription?.status === "paused" && "Your subscription is paused.",
    isStopped && subscription?.renews && "Its subscription goes on until it is cancelled.",
    !isStopped &&
      canManageBilling &&
      subscription?.status === "active" &&
      !subscription.renews &&
      "Your subscription will not renew. You can resume it under Manage billing.",
  ].filter(Boolean);
  return sentences.length > 0 ? <p class="notice">{sentences.join(" ")}</p> : null;
}

/** Tells a customer whose updates have ended what they keep, and what they miss. */
export function UpdatesEndedNotice({ license }: { license: PortalLicense }): VNode | null {
  if (!haveUpdatesEnded(license)) return null;
  return (
    <p class="notice">
      {license.productName} keeps working, in every version released before your updates ended.{" "}
      {license.renewFor ? `Renew to get version ${license.renewFor}.` : "Renew to get future ones."}
    </p>
  );
}
