import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { Action } from "../shared/action";
import type { InputOf, ReplyOf } from "../shared/api";
import { SecretDialog } from "../shared/copy";
import { type FormValues, Input, type Option, Select } from "../shared/form";
import { capitalize, formatDateTime } from "../shared/format";
import { Async, Empty, useLoad } from "../shared/loading";
import { Table } from "../shared/table";
import { toast } from "../shared/toast";
import { Page } from "./page";
import { productOptions, useProducts, useWorkspace } from "./workspace";

type ApiKey = ReplyOf<"listCreatorKeys">["keys"][number];

type KeyForm = InputOf<"createCreatorKey">;

const LEVELS: Option[] = [
  ["read", "Read: list and view"],
  ["write", "Write: also create and change"],
  ["admin", "Admin: also delete, erase and manage keys"],
];

export function ApiKeys(): VNode {
  const { api, can, session } = useWorkspace();
  const products = useProducts();
  const list = useLoad(() => api("listCreatorKeys"));
  const [secret, setSecret] = useState<string>();
  const everyProduct: Option[] = session.productId === null ? [["", "All products"]] : [];

  const create = async (values: FormValues<KeyForm>): Promise<void> => {
    const { apiKey } = await api("createCreatorKey", {
      name: values.field("name"),
      permissions: values.field("permissions"),
      productId: values.field("productId"),
    });
    setSecret(apiKey);
    list.reload();
  };
  const revoke = async ({ id }: ApiKey): Promise<void> => {
    await api("revokeCreatorKey", { keyId: id });
    toast("Key revoked.");
    list.reload();
  };
  const productOf = ({ productId }: ApiKey): string =>
    productId === null
      ? "All products"
      : (products.data?.find(({ id }) => id === productId)?.name ?? `Product ${productId}`);

  const add = (
    <Action
      label="New API key"
      buttonClass="primary"
      title="New API key"
      submit="Create key"
      run={create}
    >
      <Input<KeyForm> label="Label" name="name" placeholder="What will use it" required />
      <Select<KeyForm> label="Level" name="permissions" options={LEVELS} />
      <Select<KeyForm>
        label="Product"
        name="productId"
        options={[...everyProduct, ...productOptions(products.data)]}
      />
    </Action>
  );

  return (
    <Page
      title="API keys"
      about="For your own integrations. Never ship one inside your software."
      actions={can.manageKeys && add}
    >
      <div class="card">
        <Async of={list}>
          {({ keys }) =>
            keys.length === 0 ? (
              <Empty title="No API keys">
                A key lets a shop, script or colleague act for this creator.
              </Empty>
            ) : (
              <Table
                label="API keys"
                rows={keys}
                columns={[
                  { title: "Label", kind: "main", cell: ({ name }) => name },
                  { title: "Prefix", cell: ({ prefix }) => <code>{prefix}…</code> },
                  { title: "Level", cell: ({ permissions }) => capitalize(permissions) },
                  { title: "Product", cell: productOf },
                  {
                    title: "Last used",
                    cell: ({ lastUsedAt }) => (lastUsedAt ? formatDateTime(lastUsedAt) : "Never"),
                  },
                  can.manageKeys && {
                    title: "Actions",
                    kind: "actions",
                    cell: (key) => (
                      <Action
                        label="Revoke"
                        subject={key.name}
                        buttonClass="small caution"
                        title={`Revoke ${key.name}?`}
                        isDanger
                        run={() => revoke(key)}
                      >
                        <p>
                          Whatever uses it stops working at once, and anyone signed in with it is
                          signed out.
                        </p>
                      </Action>
                    ),
                  },
                ]}
              />
            )
          }
        </Async>
      </div>
      {secret && (
        <SecretDialog
          title="API key created"
          secret={secret}
          onClose={() => setSecret(undefined)}
        />
      )}
    </Page>
  );
}
