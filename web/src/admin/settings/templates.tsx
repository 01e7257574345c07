import type { VNode } from "preact";
import { useEffect, useState } from "preact/hooks";
import { Action } from "../../shared/action";
import { Checkbox, Form, Input, type Option, Select, TextArea } from "../../shared/form";
import { capitalised, words } from "../../shared/format";
import { Card } from "../../shared/layout";
import { Async } from "../../shared/states";
import { useLoad } from "../../shared/use-load";
import { useWorkspace } from "../workspace";
import { EmailPreview } from "./email-preview";
import type { PanelProps } from "./panel";
import { type Draft, useDrafts } from "./template-drafts";

const TYPING_PAUSE = 400;

type Saved = NonNullable<PanelProps["settings"]["emailTemplates"]>[string];

function useSettled(draft: Draft): Draft {
  const [settled, setSettled] = useState(draft);
  useEffect(() => {
    const timer = setTimeout(() => setSettled(draft), TYPING_PAUSE);
    return () => clearTimeout(timer);
  }, [JSON.stringify(draft)]);
  return settled;
}

interface EditorProps {
  name: string;
  saved: Saved;
  unsaved?: Draft;
  /** Undefined goes back to what is saved. */
  onEdit(draft?: Draft): void;
  save: PanelProps["save"];
}

function Editor({
  name,
  saved: { isDefault, tags, ...saved },
  unsaved,
  onEdit,
  save,
}: EditorProps): VNode {
  const { api } = useWorkspace();
  const draft = unsaved ?? saved;
  const settled = useSettled(draft);
  const preview = useLoad(
    () => api("previewEmail", { template: name, ...settled }),
    [JSON.stringify(settled)],
  );
  const edits = (field: keyof Draft) => (event: Event) =>
    onEdit({ ...draft, [field]: (event.currentTarget as HTMLInputElement).value });
  const submit = (): Promise<void> => {
    // The server trims a subject, and the draft must match what it stores.
    onEdit({ ...draft, subject: draft.subject.trim() });
    return save({ emailTemplates: { [name]: draft } });
  };
  const reset = (
    <Action
      label="Reset"
      look="small"
      title="Go back to the default wording?"
      isDanger
      run={() => save({ emailTemplates: { [name]: null } }).then(() => onEdit())}
    >
      <p>Your own wording of this email is lost.</p>
    </Action>
  );
  const discard = (
    <button type="button" class="button small" onClick={() => onEdit()}>
      Discard changes
    </button>
  );
  return (
    <div class="columns">
      <Card
        title="Wording"
        actions={
          <>
            {unsaved && discard}
            {!isDefault && reset}
          </>
        }
      >
        <Form submit="Save template" onSubmit={submit}>
          <Input label="Subject" required value={draft.subject} onInput={edits("subject")} />
          <TextArea
            label="Text"
            hint={`Tags: ${tags.map((tag) => `{${tag}}`).join(" ")}`}
            rows={10}
            required
            value={draft.body}
            onInput={edits("body")}
          />
          <TextArea
            label="HTML"
            hint="Optional. Blank makes it from the text."
            value={draft.html ?? ""}
            onInput={edits("html")}
          />
          {tags.includes("license_key") && (
            <Checkbox
              label="Add the licence's details"
              hint="What was bought, until when, and where to download it. In English."
              checked={draft.showDetails}
              onChange={(event) => onEdit({ ...draft, showDetails: event.currentTarget.checked })}
            />
          )}
          {preview.data?.warnings.map((warning) => (
            <p key={warning} class="notice warn" role="alert">
              {warning}
            </p>
          ))}
        </Form>
      </Card>
      <Card title="Preview" about="With sample values">
        <Async of={preview}>{(message) => <EmailPreview {...message} />}</Async>
      </Card>
    </div>
  );
}

export function TemplateSettings({ settings, save }: PanelProps): VNode {
  const templates = settings.emailTemplates ?? {};
  const [name, setName] = useState("license_created");
  const [drafts, setDraft] = useDrafts(settings.creatorId ?? "", templates);
  const saved = templates[name];
  const options = Object.keys(templates).map((each): Option => [
    each,
    capitalised(words(each)) + (drafts[each] ? " (not saved)" : ""),
  ]);
  return (
    <>
      <div class="filters">
        <Select
          label="Email"
          value={name}
          options={options}
          onChange={(event) => setName(event.currentTarget.value)}
        />
      </div>
      {saved && (
        <Editor
          key={name}
          name={name}
          saved={saved}
          unsaved={drafts[name]}
          onEdit={(draft) => setDraft(name, draft)}
          save={save}
        />
      )}
    </>
  );
}
