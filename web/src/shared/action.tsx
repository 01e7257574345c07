import type { ComponentChildren, VNode } from "preact";
import { useState } from "preact/hooks";
import { FormDialog } from "./dialog";
import type { FormValues } from "./form";

interface ActionProps {
  /** The button's text. */
  label: string;
  /** Classes for the button. */
  buttonClass?: string;
  /** Tells a row's button from the same button in other rows. */
  subject?: string;
  title: string;
  submit?: string;
  isDanger?: boolean;
  run(values: FormValues): Promise<unknown>;
  children?: ComponentChildren;
}

/** A button that opens a form or a confirmation, which closes when `run` has succeeded. */
export function Action({
  label,
  buttonClass: look = "",
  subject: of,
  title,
  submit = label,
  isDanger,
  run,
  children,
}: ActionProps): VNode {
  const [isOpen, setOpen] = useState(false);
  const close = (): void => setOpen(false);
  return (
    <>
      <button
        type="button"
        class={`button ${look}`}
        aria-label={of && `${label} ${of}`}
        onClick={() => setOpen(true)}
      >
        {label}
      </button>
      {isOpen && (
        <FormDialog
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
