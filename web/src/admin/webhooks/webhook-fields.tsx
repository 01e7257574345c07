import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { EVENT_TYPES } from "../../../../functions/src/shared/audit-actions";
import type { InputOf } from "../../shared/api";
import { Checkbox, type FormValues, Input, type Option, Select } from "../../shared/form";
import type { RequestOf } from "../../shared/requests";
import { eventTitle, type Webhook } from "./webhook";

export type WebhookForm = InputOf<"createWebhook"> & { choice: "all" | "chosen" };

const CHOICES: Option[] = [
  ["all", "Every event"],
  ["chosen", "Only the events I choose"],
];

/** The groups of events. An event goes in the first whose pattern it matches. */
const TOPICS: [title: string, types: RegExp][] = [
  ["Licences and seats", /^(license|usage)\./],
  ["Sales", /^(payment|refund|subscription|billing|order|stripe|discount)/],
  ["Products and releases", /^(product|variant|release)\./],
  ["Customers", /^(customer|portal|privacy|email)\./],
  ["Your account", /./],
];

const GROUPS = TOPICS.map((subject) => ({
  title: subject[0],
  types: EVENT_TYPES.filter((type) => TOPICS.find(([, its]) => its.test(type)) === subject),
}));

export function readWebhook(
  values: FormValues<WebhookForm>,
): Pick<RequestOf<"createWebhook">, "url" | "events"> {
  const url = values.field("url");
  if (values.text("choice") === "all") return { url, events: null };
  const events = values.list("events");
  if (events.length === 0) throw new Error("Choose at least one event.");
  return { url, events };
}

function EventChoices({ chosen }: { chosen: string[] }): VNode {
  return (
    <div class="event-groups">
      {GROUPS.map(({ title, types }) => (
        <details key={title} open={types.some((type) => chosen.includes(type))}>
          <summary>{title}</summary>
          <div class="pair event-choices" role="group" aria-label={title}>
            {types.map((type) => (
              <Checkbox<WebhookForm>
                key={type}
                label={eventTitle(type)}
                hint={type}
                name="events"
                value={type}
                defaultChecked={chosen.includes(type)}
              />
            ))}
          </div>
        </details>
      ))}
    </div>
  );
}

/** The fields of a webhook. Give `products` only for a new one, as its product cannot change. */
export function WebhookFields({
  webhook,
  products,
}: {
  webhook?: Webhook;
  products?: Option[];
}): VNode {
  const [choice, setChoice] = useState(webhook?.events ? "chosen" : "all");
  return (
    <>
      <Input<WebhookForm>
        label="URL"
        name="url"
        type="url"
        placeholder="https://example.com/webhooks"
        hint="Where your server takes events. It must be public, and use HTTPS."
        defaultValue={webhook?.url}
        required
      />
      {products && <Select<WebhookForm> label="Product" name="productId" options={products} />}
      <Select<WebhookForm>
        label="Send"
        name="choice"
        options={CHOICES}
        value={choice}
        onInput={(event) => setChoice(event.currentTarget.value)}
      />
      <div hidden={choice === "all"}>
        <EventChoices chosen={webhook?.events ?? []} />
      </div>
    </>
  );
}
