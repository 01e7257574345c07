import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { Action } from "../../shared/action";
import { type InputOf, RequestError } from "../../shared/api";
import { Checkbox, type FormValues } from "../../shared/form";
import { toast } from "../../shared/toast";
import { useWorkspace } from "../workspace";
import type { License } from "./license-table";

/**
 * Whether Stripe may yet charge for the licence. One stored in format 1 has no subscription status.
 */
export function mayBill({ subscription, status }: License): boolean {
  if (!subscription) return false;
  if (subscription.status) return subscription.status !== "ended";
  return subscription.renews || status !== "expired";
}

/** The fields by which cancelling a licence, or erasing a customer, also ends a subscription. */
export type EndSubscriptionForm = Pick<
  InputOf<"cancelLicense">,
  "cancelSubscription" | "evenIfShared"
>;

interface EndSubscriptionStep {
  /** A checkbox for the dialog, once the server has said that the subscription is shared. */
  consent: VNode | false;
  /** Makes a call that may end a subscription, with the fields to add to its input. */
  send<T>(
    values: FormValues<EndSubscriptionForm>,
    call: (fields: EndSubscriptionForm) => Promise<T>,
  ): Promise<T>;
}

/**
 * Ends a subscription along with a request. If the server refuses because other licences share the
 * subscription, the form gains a checkbox to confirm it.
 */
export function useEndSubscription(): EndSubscriptionStep {
  const [isShared, setShared] = useState(false);
  return {
    consent: isShared && (
      <Checkbox<EndSubscriptionForm>
        name="evenIfShared"
        label="Even if shared"
        hint="The other licences end with it."
      />
    ),
    async send(values, call) {
      try {
        return await call({
          cancelSubscription: values.flag("cancelSubscription"),
          evenIfShared: values.flag("evenIfShared"),
        });
      } catch (error) {
        if (error instanceof RequestError && error.code === "subscription_shared") setShared(true);
        throw error;
      }
    },
  };
}

export function EndSubscriptionCheckbox(): VNode {
  return (
    <Checkbox<EndSubscriptionForm>
      name="cancelSubscription"
      label="End the subscription in Stripe too"
      hint="At once, with no refund. Otherwise it goes on charging."
      defaultChecked
    />
  );
}

/**
 * Cancels a licence. For one that is already cancelled, it offers to end a running subscription.
 */
export function CancelLicense({
  license,
  onChanged,
}: {
  license: License;
  onChanged(): void;
}): VNode | null {
  const { api } = useWorkspace();
  const subscription = useEndSubscription();
  const cancel = (done: string) => async (values: FormValues<EndSubscriptionForm>) => {
    await subscription.send(values, (more) =>
      api("cancelLicense", { licenseId: license.id, ...more }),
    );
    toast(done);
    onChanged();
  };

  if (license.status !== "cancelled") {
    return (
      <Action
        label="Cancel licence"
        buttonClass="caution"
        title="Cancel this licence?"
        isDanger
        run={cancel("Licence cancelled.")}
      >
        <p>It stops working for good, and its seats are freed. This cannot be undone.</p>
        {mayBill(license) && <EndSubscriptionCheckbox />}
        {subscription.consent}
      </Action>
    );
  }
  if (!mayBill(license)) return null;
  return (
    <Action
      label="End subscription"
      buttonClass="caution"
      title="End its subscription?"
      isDanger
      run={cancel("Subscription ended.")}
    >
      <p>This licence is cancelled, but Stripe may still charge for it. Nothing is refunded.</p>
      <input type="hidden" name={"cancelSubscription" satisfies keyof EndSubscriptionForm} />
      {subscription.consent}
    </Action>
  );
}
