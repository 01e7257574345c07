import type { VNode } from "preact";
import { Copyable } from "../../shared/copy";
import { Form, Input } from "../../shared/form";
import { Card } from "../../shared/layout";
import { UnsentEmails } from "../unsent-emails";
import { useWorkspace } from "../workspace";
import { MailServer } from "./mail-server";
import type { PanelProps } from "./panel";
import { TestEmail } from "./test-email";

export function MailSettings(panel: PanelProps): VNode {
  const { settings, save } = panel;
  const { session } = useWorkspace();
  return (
    <>
      <UnsentEmails onChange={panel.reload} />
      <div class="columns">
        <Card title="Sender">
          <Form
            submit="Save sender"
            onSubmit={(values) => save(values.texts("fromName", "replyTo"))}
          >
            <Input
              label="From name"
              hint="Blank is your brand's name, or else the product's."
              name="fromName"
              defaultValue={settings.fromName ?? ""}
            />
            <Input
              label="Replies go to"
              name="replyTo"
              type="email"
              defaultValue={settings.replyTo ?? ""}
            />
          </Form>
        </Card>
        {session.isOperator && <MailServer {...panel} />}
        <TestEmail />
        <Card
          title="Customer portal"
          about="Emails link here. You can link to it from your own site too."
        >
          <Copyable value={settings.portalUrl ?? ""} />
        </Card>
      </div>
    </>
  );
}
