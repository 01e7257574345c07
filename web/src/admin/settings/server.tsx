import type { VNode } from "preact";
import { Form, Input } from "../../shared/form";
import { capitalize, humanize } from "../../shared/format";
import { Card } from "../../shared/layout";
import type { PanelProps } from "./panel";

const UNITS: Record<string, string> = {
  admin: "For each key",
  portal: "For each customer",
  portalRecipient: "An hour, for each recipient",
  testEmails: "An hour, for each creator",
};

export function ServerSettings({ settings, save }: PanelProps): VNode {
  const limits = settings.rateLimits ?? {};
  return (
    <>
      <Card
        title="Rate limits"
        about="Requests a minute from each address, unless noted. Shared by every creator on this server."
      >
        <Form
          submit="Save limits"
          onSubmit={(values) => save({ rateLimits: values.texts(...Object.keys(limits)) })}
        >
          <div class="pair">
            {Object.entries(limits).map(([name, limit]) => (
              <Input
                key={name}
                label={capitalize(humanize(name))}
                hint={UNITS[name]}
                name={name}
                type="number"
                min={1}
                max={1_000_000}
                required
                defaultValue={limit}
              />
            ))}
          </div>
        </Form>
      </Card>
      <Card title="Address">
        <Form submit="Save address" onSubmit={(values) => save(values.texts("publicUrl"))}>
          <Input
            label="Public URL"
            hint="Links in emails and download URLs start with this."
            name="publicUrl"
            type="url"
            defaultValue={settings.publicUrl}
          />
        </Form>
      </Card>
    </>
  );
}
