import type { ComponentChildren, VNode } from "preact";
import { useState } from "preact/hooks";
import { FormDialog } from "./dialog";
import type { FormValues } from "./form";

interface ActionProps<Fields> {
  /** The button's text. */
  label: string;
  /** Classes for the button. */
  buttonClass?: string;
  /** What it acts on, for screen readers. It tells the buttons of a table's rows apart. */
  subject?: string;
  title: string;
  /** The text of the dialog's button, if that is not `label`. */
  submit?: string;
  isDanger?: boolean;
  run(values: FormValues<Fields>): Promise<unknown>;
  children?: ComponentChildren;
}

/** A button that opens a form or a confirmation, which closes when `run` has succeeded. */
export function Action<Fields>({
  label,
  buttonClass = "",
  subject,
  title,
  submit = label,
  isDanger,
  run,
  children,
}: ActionProps<Fields>): VNode {
  const [isOpen, setOpen] = useState(false);
  const close = (): void => setOpen(false);
  return (
    <>
      <button
        type="button"
        class={`button ${buttonClass}`}
        aria-label={subject && `${label} ${subject}`}
        onClick={() => setOpen(true)}
      >
        {label}
      </button>
      {isOpen && (
        <FormDialog<Fields>
          title={title}
          submit={submit}
          isDanger={isDanger}
          onClose={close}
          onSubmit={(values) => run(values).then(close)}
        >
          {children}
        </FormDialog>
      )}
    </>
  );
}
