import type { VNode } from "preact";
import type { Input as ApiInput, ReplyOf } from "../../shared/api";
import { Checkbox, type FormValues, Input } from "../../shared/form";

export interface PanelProps {
  settings: ReplyOf<"getSettings">["settings"];
  save(changes: ApiInput): Promise<void>;
  reload(): void;
}

interface SecretProps {
  label: string;
  name: string;
  example: string;
  isSet?: boolean;
}

/** A secret can be replaced or removed, but never read back. */
export function SecretInput({ label, name, example, isSet }: SecretProps): VNode {
  return (
    <div class="field">
      <Input
        label={label}
        name={name}
        type="password"
        autocomplete="new-password"
        placeholder={isSet ? "Saved. Leave blank to keep it." : example}
      />
      {isSet && <Checkbox label={`Remove the ${label.toLowerCase()}`} name={`${name}.remove`} />}
    </div>
  );
}

/** A blank secret is left as it is, unless its box says to remove it. */
export function secretsIn(values: FormValues, ...names: string[]): ApiInput {
  const entries = names.map((name) => [
    name,
    values.text(name) ?? (values.flag(`${name}.remove`) ? null : undefined),
  ]);
  return Object.fromEntries(entries) as ApiInput;
}

export function clearSecrets(form: HTMLFormElement): void {
  for (const input of form.querySelectorAll<HTMLInputElement>("[type=password]")) input.value = "";
}
