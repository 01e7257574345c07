import type { ComponentChildren, JSX, VNode } from "preact";
import { useId, useState } from "preact/hooks";
import { minorUnitsIn } from "./format";
import { ErrorNotice } from "./loading";

/** What a form holds when it is sent. Blank is null. */
export class FormValues {
  constructor(readonly data: FormData) {}

  text(name: string): string | null {
    return String(this.data.get(name) ?? "").trim() || null;
  }

  texts(...names: string[]): Record<string, string | null> {
    return Object.fromEntries(names.map((name) => [name, this.text(name)]));
  }

  number(name: string): number | null {
    const text = this.text(name);
    return text === null ? null : Number(text);
  }

  /** A price as it was typed, such as 49.90, in the minor units that the API takes. */
  minorUnits(name: string, currencyName: string): number | null {
    const major = this.number(name);
    return major === null ? null : Math.round(major * minorUnitsIn(this.text(currencyName) ?? ""));
  }

  flag(name: string): boolean {
    return this.data.has(name);
  }
}

interface FormProps {
  submit: string;
  isDanger?: boolean;
  isDisabled?: boolean;
  /** An edit clears the failure, which it may well have mended. */
  clearsErrorOnEdit?: boolean;
  /** If it rejects, the form shows why and keeps what was typed. */
  onSubmit(values: FormValues, form: HTMLFormElement): Promise<unknown>;
  onCancel?: () => void;
  children?: ComponentChildren;
}

export function Form({
  submit,
  isDanger,
  isDisabled,
  clearsErrorOnEdit: forgetsFailure,
  onSubmit,
  onCancel,
  children,
}: FormProps): VNode {
  const [state, setState] = useState<{ isBusy?: boolean; error?: Error }>({});
  const send = (event: JSX.TargetedSubmitEvent<HTMLFormElement>): void => {
    event.preventDefault();
    if (state.isBusy) return;
    setState({ isBusy: true });
    onSubmit(new FormValues(new FormData(event.currentTarget)), event.currentTarget).then(
      () => setState({}),
      (error: Error) => setState({ error }),
    );
  };
  const forget = forgetsFailure && state.error ? () => setState({}) : undefined;
  return (
    <form class="stack" method="post" onSubmit={send} onInput={forget}>
      {children}
      {state.error && <ErrorNotice error={state.error} />}
      <div class="form-actions">
        {onCancel && (
          <button type="button" class="button" onClick={onCancel}>
            Close
          </button>
        )}
        <button
          class={`button ${isDanger ? "danger" : "primary"}`}
          aria-busy={state.isBusy}
          disabled={isDisabled}
        >
          {submit}
        </button>
      </div>
    </form>
  );
}

interface Labelled {
  label: string;
  hint?: string;
}

type ControlAttributes = { id: string; "aria-describedby"?: string };

function Field({
  label,
  hint,
  control,
}: Labelled & { control(wiring: ControlAttributes): VNode }): VNode {
  const id = useId();
  return (
    <div class="field">
      <label for={id}>{label}</label>
      {control({ id, "aria-describedby": hint && `${id}-hint` })}
      {hint && (
        <p class="hint" id={`${id}-hint`}>
          {hint}
        </p>
      )}
    </div>
  );
}

export function Input({ label, hint, ...rest }: Labelled & JSX.InputHTMLAttributes): VNode {
  return (
    <Field
      label={label}
      hint={hint}
      control={(wiring) => <input autocomplete="off" {...wiring} {...rest} />}
    />
  );
}

export function TextArea({ label, hint, ...rest }: Labelled & JSX.TextareaHTMLAttributes): VNode {
  return (
    <Field
      label={label}
      hint={hint}
      control={(wiring) => <textarea rows={4} {...wiring} {...rest} />}
    />
  );
}

export type Option = [value: string | number, label: string];

type SelectProps = Labelled & {
  options: Option[];
  initial?: string | number | null;
} & JSX.SelectHTMLAttributes;

/** Give it `value` to control it, or `initial` to leave it to the form. */
export function Select({ label, hint, options, initial, ...rest }: SelectProps): VNode {
  const [chosen, setChosen] = useState(String(initial ?? ""));
  const value = options.some(([each]) => String(each) === chosen) ? chosen : options[0]?.[0];
  const control = (wiring: ControlAttributes): VNode => (
    <select
      value={value}
      onInput={(event) => setChosen(event.currentTarget.value)}
      {...wiring}
      {...rest}
    >
      {options.map(([each, text]) => (
        <option key={each} value={each}>
          {text}
        </option>
      ))}
    </select>
  );
  return <Field label={label} hint={hint} control={control} />;
}

export function Checkbox({ label, hint, ...rest }: Labelled & JSX.InputHTMLAttributes): VNode {
  return (
    <label class="checkbox">
      <input {...rest} type="checkbox" />
      <span>
        {label}
        {hint && <span class="hint">{hint}</span>}
      </span>
    </label>
  );
}

export function Progress({ label, fraction }: { label: string; fraction: number }): VNode {
  return <Field label={label} control={(wiring) => <progress {...wiring} value={fraction} />} />;
}
