import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { Action } from "../../shared/action";
import type { FormValues, Option } from "../../shared/form";
import { Async, Empty, useLoad } from "../../shared/loading";
import { Table } from "../../shared/table";
import { Page } from "../page";
import type { Route } from "../route";
import { type Product, productOptions, useProducts, useWorkspace } from "../workspace";
import {
  describeEvents,
  formatBacklog,
  productNameOf,
  SigningSecret,
  type Webhook,
  WebhookBadge,
} from "./webhook";
import { WebhookDetail } from "./webhook-detail";
import { readWebhook, WebhookFields, type WebhookForm } from "./webhook-fields";
import "./webhooks.css";

function WebhookTable({ rows, products }: { rows: Webhook[]; products?: Product[] }): VNode {
  if (rows.length === 0) {
    return (
      <Empty title="No webhooks">
        Add one to tell your own server of each sale, activation or refund.
      </Empty>
    );
  }
  return (
    <Table
      label="Webhooks"
      rows={rows}
      columns={[
        {
          title: "URL",
          kind: "main",
          cell: ({ id, url }) => <a href={`#/webhooks/${id}`}>{url}</a>,
        },
        { title: "Events", cell: describeEvents },
        { title: "Product", cell: (webhook) => productNameOf(webhook, products) },
        { title: "Status", cell: (webhook) => <WebhookBadge webhook={webhook} /> },
        { title: "Waiting", kind: "number", cell: ({ waiting }) => formatBacklog(waiting) },
      ]}
    />
  );
}

function WebhookList(): VNode {
  const { api, session } = useWorkspace();
  const products = useProducts().data;
  const list = useLoad(() => api("listWebhooks"));
  const [secret, setSecret] = useState<string>();
  const everyProduct: Option[] = session.productId === null ? [["", "All products"]] : [];

  const create = async (values: FormValues<WebhookForm>): Promise<void> => {
    const input = { ...readWebhook(values), productId: values.text("productId") };
    setSecret((await api("createWebhook", input)).secret);
    list.reload();
  };
  const add = (
    <Action
      label="New webhook"
      buttonClass="primary"
      title="New webhook"
      submit="Add webhook"
      run={create}
    >
      <WebhookFields products={[...everyProduct, ...productOptions(products)]} />
    </Action>
  );

  return (
    <Page title="Webhooks" about="Events, sent to your own server as they happen." actions={add}>
      <div class="card">
        <Async of={list}>
          {({ webhooks }) => <WebhookTable rows={webhooks} products={products} />}
        </Async>
      </div>
      {secret && <SigningSecret secret={secret} onClose={() => setSecret(undefined)} />}
    </Page>
  );
}

export function Webhooks({ route }: { route: Route }): VNode {
  const [, id] = route.parts;
  return id ? <WebhookDetail webhookId={Number(id)} /> : <WebhookList />;
}
