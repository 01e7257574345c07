// Loading data for a component, and showing its loading, empty and failed states.

import type { ComponentChildren, VNode } from "preact";
import { useEffect, useState } from "preact/hooks";
import { errorMessageOf } from "./format";

export interface Loaded<T> {
  /** The last result. It stays while the next loads, so that the page does not flash. */
  data?: T;
  error?: Error;
  isLoading: boolean;
  reload(): void;
}

/** Loads when the component appears, when `inputs` change, and on `reload`. */
export function useLoad<T>(
  load: (reload: () => void) => Promise<T>,
  inputs: unknown[] = [],
): Loaded<T> {
  const [state, setState] = useState<Omit<Loaded<T>, "reload">>({ isLoading: true });
  const [round, setRound] = useState(0);
  const reload = (): void => setRound((last) => last + 1);

  useEffect(() => {
    let isCurrent = true;
    setState(({ data }) => ({ data, isLoading: true }));
    load(reload).then(
      (data) => isCurrent && setState({ data, isLoading: false }),
      (error: Error) => isCurrent && setState(({ data }) => ({ data, error, isLoading: false })),
    );
    return () => void (isCurrent = false);
  }, [round, ...inputs]);

  return { ...state, reload };
}

function Skeleton(): VNode {
  return (
    <div class="skeleton" role="status" aria-label="Loading">
      <span />
      <span />
      <span />
    </div>
  );
}

export function Empty({ title, children }: { title: string; children?: ComponentChildren }): VNode {
  return (
    <div class="empty">
      <p class="empty-title">{title}</p>
      {children}
    </div>
  );
}

export function ErrorNotice({ error, onRetry }: { error: Error; onRetry?: () => void }): VNode {
  return (
    <div class="notice bad" role="alert">
      <span>{errorMessageOf(error)}</span>
      {onRetry && (
        <button type="button" class="button small" onClick={onRetry}>
          Try again
        </button>
      )}
    </div>
  );
}

/** Shows a skeleton while `of` loads, its error if it fails, and otherwise `children`. */
export function Async<T>({
  of,
  children,
}: {
  of: Loaded<T>;
  children: (data: T) => ComponentChildren;
}): VNode {
  if (of.error) return <ErrorNotice error={of.error} onRetry={of.reload} />;
  if (of.data === undefined) return <Skeleton />;
  return (
    <div class="loaded" aria-busy={of.isLoading}>
      {children(of.data)}
    </div>
  );
}
