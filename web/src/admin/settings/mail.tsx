import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { parseUrl } from "../../../../functions/src/shared/url";
import { call, type InputOf } from "../../shared/api";
import { Copyable } from "../../shared/copy";
import { Checkbox, Form, type FormValues, Input } from "../../shared/form";
import { Card } from "../../shared/layout";
import { useLoad } from "../../shared/loading";
import { UnsentEmails } from "../unsent-emails";
import { useWorkspace } from "../workspace";
import { clearSecrets, type PanelProps, readSecret, SecretInput, type SettingsForm } from "./panel";

/**
 * Adds `requireTLS` to an `smtp://` URL. An `smtps://` URL is encrypted from the start, and what is
 * no URL is left for the server to refuse.
 */
function withTlsRequired(smtpUrl: string): string {
  const url = parseUrl(smtpUrl);
  if (url?.protocol !== "smtp:") return smtpUrl;
  url.searchParams.set("requireTLS", "true");
  return url.href;
}

function MailServer({ settings, save }: PanelProps): VNode {
  const { data: health } = useLoad(() => call("health"), [settings]);
  const check = health?.checks.find(({ name }) => name === "mail");
  const saveServer = async (
    values: FormValues<SettingsForm>,
    form: HTMLFormElement,
  ): Promise<void> => {
    const smtpUrl = readSecret(values, "smtpUrl");
    await save({
      smtpUrl: smtpUrl && values.flag("requireTls") ? withTlsRequired(smtpUrl) : smtpUrl,
      fromAddress: values.field("fromAddress"),
    });
    clearSecrets(form);
  };
  return (
    <Card title="Mail server" about="Shared by every creator on this server.">
      <Form submit="Save mail server" onSubmit={saveServer}>
        {check?.status === "fail" && <p class="notice bad">{check.detail}</p>}
        {health?.warnings?.map((warning) => (
          <p key={warning} class="notice warn">
            {warning}
          </p>
        ))}
        <SecretInput
          label="Server URL"
          name="smtpUrl"
          example="smtps://user:password@host:465"
          isSet={settings.hasSmtpUrl}
        />
        <Checkbox<SettingsForm>
          label="Require an encrypted connection (TLS)"
          hint="Applies to the URL that you type above. Without it, the password and keys can be read on the way."
          name="requireTls"
          defaultChecked
        />
        <Input<SettingsForm>
          label="From address"
          hint="One that your mail provider lets you send from."
          name="fromAddress"
          type="email"
          defaultValue={settings.fromAddress ?? ""}
        />
      </Form>
    </Card>
  );
}

type TestEmailForm = InputOf<"sendTestEmail">;

function TestEmail(): VNode {
  const { api } = useWorkspace();
  const [result, setResult] = useState<{ to: string | null; reason: string | null }>();
  const send = async (values: FormValues<TestEmailForm>): Promise<void> => {
    const to = values.text("to");
    setResult(undefined);
    const { reason } = await api("sendTestEmail", { to: values.field("to") });
    setResult({ to, reason });
  };
  return (
    <Card title="Test email" about="The email that a buyer gets, with a sample key.">
      <Form submit="Send test email" onSubmit={send}>
        <Input<TestEmailForm> label="Send to" name="to" type="email" required />
        {result && (
          <p class={`notice ${result.reason ? "bad" : "good"}`} role="status">
            {result.reason ?? `The mail server took it. Look for it at ${result.to}, in spam too.`}
          </p>
        )}
      </Form>
    </Card>
  );
}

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
            onSubmit={(values: FormValues<SettingsForm>) =>
              save({ fromName: values.field("fromName"), replyTo: values.field("replyTo") })
            }
          >
            <Input<SettingsForm>
              label="From name"
              hint="Blank is your brand's name, or else the product's."
              name="fromName"
              defaultValue={settings.fromName ?? ""}
            />
            <Input<SettingsForm>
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
