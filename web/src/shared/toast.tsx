import type { VNode } from "preact";
import { useEffect, useState } from "preact/hooks";
import { errorMessageOf } from "./format";

const TOAST_DURATION = 4000;

let show: ((message: { text: string }) => void) | undefined;

/** Says that something is done, on the screen and to a screen reader. */
export function toast(text: string): void {
  show?.({ text });
}

/** Shows a toast if `work` fails. For a button with no form of its own to show the error in. */
export function toastOnError(work: Promise<unknown>): void {
  work.catch((error: Error) => toast(errorMessageOf(error)));
}

/** Where toasts appear. A page renders one. */
export function Toasts(): VNode {
  const [message, setMessage] = useState<{ text: string }>();
  show = setMessage;
  useEffect(() => {
    const timer = setTimeout(() => setMessage(undefined), TOAST_DURATION);
    return () => clearTimeout(timer);
  }, [message]);
  return <div role="status">{message && <p class="toast">{message.text}</p>}</div>;
}
