import type { VNode } from "preact";
import { useRef, useState } from "preact/hooks";
import { FormDialog } from "../../shared/dialog";
import { Checkbox, Input, type Values } from "../../shared/form";
import { count } from "../../shared/format";
import { toast } from "../../shared/toast";
import { StripeLink } from "../licenses/stripe-link";
import { useWorkspace } from "../workspace";
import type { Customer } from "./customer";

interface Props {
  customer: Customer;
  onChanged(): void;
}

function AtStripe({ customer }: { customer: Customer }): VNode | null {
  const payers = new Map(
    customer.licenses.flatMap(({ stripeCustomerId, subscription, isTest }) => {
      const id = stripeCustomerId ?? subscription?.id;
      return id ? [[id, isTest] as const] : [];
    }),
  );
  if (payers.size === 0) return null;
  return (
    <div class="notice warn">
      <p>
        Stripe keeps the old address, and sends receipts and billing sign-in links there. Change it
        in Stripe too:
        {[...payers].map(([id, isTest]) => (
          <span key={id}>
            {" "}
            <StripeLink id={id} isTest={isTest} />
          </span>
        ))}
      </p>
    </div>
  );
}

function ChangeDialog({ customer, onChanged, onClose }: Props & { onClose(): void }): VNode {
  const { api } = useWorkspace();
  /** Whoever has the new address already. */
  const [other, setOther] = useState<Customer>();
  // A second try after a failure finds this customer's own licences there, which is no merge.
  const begunFor = useRef<string | null>(null);

  const change = async (values: Values): Promise<void> => {
    const newEmail = values.text("newEmail");
    if (!values.flag("merge") && begunFor.current !== newEmail) {
      const found = await api("getCustomer", { email: newEmail });
      const isOwn = found.licenses.some(({ id }) => customer.licenses.some((own) => own.id === id));
      if (found.totalLicenses > 0 && !isOwn) return setOther(found);
    }
    begunFor.current = newEmail;
    let done = false;
    while (!done)
      ({ done } = await api("changeCustomerEmail", { email: customer.email, newEmail }));
    toast(`Address changed to ${newEmail}.`);
    onClose();
    onChanged();
  };

  return (
    <FormDialog
      title="Change their email"
      submit="Change email"
      onSubmit={change}
      onClose={onClose}
    >
      <p>
        All that belongs to <strong>{customer.email}</strong> moves, and their keys keep working.
        The old address can no longer open these licences in the portal.
      </p>
      <Input
        label="New email"
        hint="Whoever reads this mailbox controls the licences, so make sure who is asking."
        name="newEmail"
        inputMode="email"
        onInput={() => setOther(undefined)}
        required
      />
      {other && (
        <>
          <p class="notice warn" role="alert">
            That address already has {count(other.totalLicenses, "licence")}
            {other.name && `, in the name of ${other.name}`}. Nothing has been changed yet.
          </p>
          <Checkbox
            name="merge"
            label="Merge the two customers"
            hint="They can be parted again only licence by licence."
            required
          />
        </>
      )}
      <AtStripe customer={customer} />
    </FormDialog>
  );
}

export function ChangeEmail(props: Props): VNode {
  const [isOpen, setOpen] = useState(false);
  return (
    <>
      <button type="button" class="button" onClick={() => setOpen(true)}>
        Change email
      </button>
      {isOpen && <ChangeDialog {...props} onClose={() => setOpen(false)} />}
    </>
  );
}
