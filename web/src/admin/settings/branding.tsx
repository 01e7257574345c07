import type { ComponentChildren, VNode } from "preact";
import { useState } from "preact/hooks";
import { colorsOf, HelpLine, Mark } from "../../shared/brand";
import { Form, Input } from "../../shared/form";
import { Card } from "../../shared/layout";
import { Async } from "../../shared/states";
import { useLoad } from "../../shared/use-load";
import { useWorkspace } from "../workspace";
import { EmailPreview } from "./email-preview";
import { type ChosenLogo, LogoField, UnsavedLogo } from "./logo-field";
import type { PanelProps } from "./panel";
import "./branding.css";

const COLOR = /^#[0-9a-fA-F]{6}$/;
const STANDARD_COLOR = "#4f46e5";

type Draft = Record<"brandName" | "supportEmail" | "accentColor", string>;

function PagePreview({ draft, logo }: { draft: Draft; logo: ComponentChildren }): VNode {
  const { brandName, supportEmail, accentColor } = draft;
  const colors = colorsOf(COLOR.test(accentColor) ? accentColor : STANDARD_COLOR);
  return (
    <Card title="Your pages" about="The customer portal, the buy page and the thank-you page">
      <div class="branded page-preview card stack" style={colors} inert>
        {(brandName || logo) && <Mark name={brandName} logo={logo} />}
        <h3>Your licences</h3>
        <p class="muted">We will email you a link to sign in.</p>
        <span class="button primary">Email me a link</span>
        {supportEmail && <HelpLine address={supportEmail} />}
      </div>
    </Card>
  );
}

function SavedEmail({ settings }: Pick<PanelProps, "settings">): VNode {
  const { api } = useWorkspace();
  const email = useLoad(() => api("previewEmail", { template: "license_created" }), [settings]);
  return (
    <Card title="Your emails" about="As last saved, with sample values">
      <Async of={email}>{(message) => <EmailPreview {...message} />}</Async>
    </Card>
  );
}

export function BrandSettings({ settings, save }: PanelProps): VNode {
  const [draft, setDraft] = useState<Draft>({
    brandName: settings.brandName ?? "",
    supportEmail: settings.supportEmail ?? "",
    accentColor: settings.accentColor ?? "",
  });
  // Undefined leaves the saved logo as it is.
  const [chosen, setChosen] = useState<ChosenLogo | null>();
  const bound = (field: keyof Draft): { value: string; onInput(event: Event): void } => ({
    value: draft[field],
    onInput: ({ currentTarget }) =>
      setDraft({ ...draft, [field]: (currentTarget as HTMLInputElement).value }),
  });
  const saved = chosen === undefined && settings.logoUrl && <img src={settings.logoUrl} alt="" />;
  const logo = chosen ? <UnsavedLogo bitmap={chosen.bitmap} /> : saved;
  const submit = (): Promise<void> =>
    save({ ...draft, brandName: draft.brandName.trim(), logo: chosen && chosen.base64 });
  return (
    <div class="columns">
      <Card title="Branding" about="What your customers see on your pages and in every email">
        <Form submit="Save branding" onSubmit={submit}>
          <Input
            label="Business name"
            hint="Emails come from this name, unless Mail sets another"
            maxLength={100}
            {...bound("brandName")}
          />
          <Input
            label="Support address"
            hint="Shown to anyone. Replies go here, unless Mail sets another address"
            type="email"
            {...bound("supportEmail")}
          />
          <div class="color-fields">
            <Input
              label="Colour"
              hint="Links are made lighter or darker if they would be hard to read"
              placeholder={STANDARD_COLOR}
              pattern={COLOR.source}
              title={`A colour such as ${STANDARD_COLOR}`}
              {...bound("accentColor")}
            />
            <Input
              label="Pick"
              type="color"
              {...bound("accentColor")}
              value={COLOR.test(draft.accentColor) ? draft.accentColor : STANDARD_COLOR}
            />
          </div>
          <LogoField hasLogo={Boolean(logo)} onChange={setChosen} />
        </Form>
      </Card>
      <div class="stack">
        <PagePreview draft={draft} logo={logo} />
        <SavedEmail settings={settings} />
      </div>
    </div>
  );
}
