import type { VNode } from "preact";
import { parseUrl } from "../../../../functions/src/shared/url";
import { call } from "../../shared/api";
import { Checkbox, Form, Input, type Values } from "../../shared/form";
import { Card } from "../../shared/layout";
import { useLoad } from "../../shared/use-load";
import { type PanelProps, SecretInput, secretsIn, wipeSecrets } from "./panel";

/** An `smtps://` URL is encrypted from the start. What is no URL is left for the server to refuse. */
function requiringTls(smtpUrl: string): string {
  const url = parseUrl(smtpUrl);
  if (url?.protocol !== "smtp:") return smtpUrl;
  url.searchParams.set("requireTLS", "true");
  return url.href;
}

export function MailServer({ settings, save }: PanelProps): VNode {
  const { data: health } = useLoad(() => call("health"), [settings]);
  const check = health?.checks.find(({ name }) => name === "mail");
  const saveServer = async (values: Values, form: HTMLFormElement): Promise<void> => {
    const typed = values.text("smtpUrl");
    await save({
      ...secretsIn(values, "smtpUrl"),
      ...(typed && values.flag("requireTls") && { smtpUrl: requiringTls(typed) }),
      ...values.texts("fromAddress"),
    });
    wipeSecrets(form);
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
        <Checkbox
          label="Require an encrypted connection (TLS)"
          hint="Applies to the URL that you type above. Without it, the password and keys can be read on the way."
          name="requireTls"
          defaultChecked
        />
        <Input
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
