import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { Action } from "../../shared/action";
import type { ReplyOf } from "../../shared/api";
import { SecretDialog } from "../../shared/copy";
import { Checkbox, Select, type Values } from "../../shared/form";
import { type Product, productOptions } from "../use-products";
import { useWorkspace } from "../workspace";
import { EmailOutcome } from "./email-outcome";
import { LicenseFields, licenseIn } from "./license-fields";
import { NotesFields, notesIn } from "./notes-fields";

export function NewLicense({
  products,
  onCreated,
}: {
  products: Product[];
  onCreated(): void;
}): VNode {
  const { api, may } = useWorkspace();
  const [product, setProduct] = useState(products[0]);
  const [issued, setIssued] = useState<ReplyOf<"createLicense">>();

  const create = async (values: Values): Promise<void> => {
    setIssued(
      await api("createLicense", {
        productId: product?.id,
        ...licenseIn(values),
        ...notesIn(values),
        sendEmail: values.flag("sendEmail"),
      }),
    );
    onCreated();
  };

  return (
    <>
      <Action
        label="New licence"
        look="primary"
        title="New licence"
        submit="Create licence"
        run={create}
      >
        <Select
          label="Product"
          value={product?.id}
          options={productOptions(products)}
          onChange={(event) => setProduct(products[event.currentTarget.selectedIndex])}
        />
        {product && <LicenseFields key={product.id} product={product} />}
        <details>
          <summary>Notes and metadata</summary>
          <div class="stack">
            <NotesFields />
          </div>
        </details>
        <Checkbox label="Email the key to the customer" name="sendEmail" defaultChecked />
      </Action>
      {issued && (
        <SecretDialog
          title="Licence created"
          secret={issued.licenseKey}
          isKept={may.admin && product?.recoverableKeys}
          onClose={() => setIssued(undefined)}
        >
          <EmailOutcome status={issued.emailStatus} email={issued.license.email} />
        </SecretDialog>
      )}
    </>
  );
}
