import type { ComponentChildren, VNode } from "preact";

interface FoldProps {
  title: string;
  isInUse: boolean;
  children: ComponentChildren;
}

/** Settings that few sellers need. They start folded away unless one is in use. */
export function Fold({ title, isInUse, children }: FoldProps): VNode {
  return (
    // The browser can point out an invalid field only if that field can be seen.
    <details open={isInUse} onInvalidCapture={(event) => (event.currentTarget.open = true)}>
      <summary>{title}</summary>
      <div class="stack">{children}</div>
    </details>
  );
}
