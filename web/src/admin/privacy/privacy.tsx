import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { FormDialog } from "../../shared/dialog";
import { Form, Input, type Values } from "../../shared/form";
import { count } from "../../shared/format";
import { Card } from "../../shared/layout";
import { saveJson } from "../../shared/save-file";
import { Async } from "../../shared/states";
import { toast } from "../../shared/toast";
import { useLoad } from "../../shared/use-load";
import { EndSubscription, mayBill, useEnding } from "../end-subscription";
import { Page } from "../page";
import { useWorkspace } from "../workspace";
import { ErasurePreview } from "./erasure-preview";

function ConfirmErasure({ email, onClose }: { email: string; onClose(): void }): VNode {
  const { api } = useWorkspace();
  const [typed, setTyped] = useState("");
  const ending = useEnding();
  const held = useLoad(() => api("privacyExport", { email }));
  // If that look fails, the choice is offered: afterwards nothing leads from the person to Stripe.
  const isBilled = held.data?.export.licenses.some(mayBill) ?? !held.isLoading;
  const erase = async (values: Values): Promise<void> => {
    const { recordsAffected } = await ending.send(values, (more) =>
      api("privacyErase", { email, ...more }),
    );
    toast(
      `Erased ${count(recordsAffected.licenses, "licence")} and ${count(recordsAffected.activations, "seat")}.`,
    );
    onClose();
  };
  const isConfirmed = typed.trim().toLowerCase() === email.toLowerCase();
  return (
    <FormDialog
      title="Erase this customer?"
      submit="Erase for good"
      isDanger
      isDisabled={!isConfirmed || held.isLoading}
      onSubmit={erase}
      onClose={onClose}
    >
      <p>
        All that is stored about <strong>{email}</strong> is removed, and their licences are
        cancelled. This cannot be undone.
      </p>
      <Async of={held}>{(reply) => <ErasurePreview of={reply.export} />}</Async>
      <Input
        label="Type the address to confirm"
        value={typed}
        onInput={(event) => setTyped(event.currentTarget.value)}
      />
      {isBilled && <EndSubscription />}
      {ending.consent}
    </FormDialog>
  );
}

export function Privacy(): VNode {
  const { api } = useWorkspace();
  const [erasing, setErasing] = useState<string | null>(null);
  const download = async (values: Values): Promise<void> => {
    const reply = await api("privacyExport", values.texts("email"));
    saveJson("customer-data.json", { email: reply.email, ...reply.export });
    toast(`Exported ${count(reply.export.licenses.length, "licence")}.`);
  };
  return (
    <Page
      title="Privacy"
      about="Answer a customer who asks for their data, or asks to be forgotten."
    >
      <div class="columns">
        <Card
          title="Export"
          about="Their licences, seats, payments, trials and queued email, as a JSON file."
        >
          <Form submit="Download export" onSubmit={download}>
            <Input label="Email to export" name="email" inputMode="email" required />
          </Form>
        </Card>
        <Card
          title="Erase"
          about="Payments stay, without the person. Stripe keeps its own records."
        >
          <Form
            submit="Erase…"
            isDanger
            onSubmit={async (values) => setErasing(values.text("email"))}
          >
            <Input label="Email to erase" name="email" inputMode="email" required />
          </Form>
        </Card>
      </div>
      {erasing && <ConfirmErasure email={erasing} onClose={() => setErasing(null)} />}
    </Page>
  );
}
