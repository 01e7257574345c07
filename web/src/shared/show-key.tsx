import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { Copyable } from "./copy";
import { Dialog } from "./dialog";
import { Async } from "./states";
import { useLoad } from "./use-load";

type Reveal = () => Promise<{ licenseKey: string }>;

/** The key is asked for when this opens, and forgotten when it closes. */
function KeyDialog({ reveal, onClose }: { reveal: Reveal; onClose(): void }): VNode {
  const loaded = useLoad(reveal);
  return (
    <Dialog title="Licence key" onClose={onClose}>
      <div class="stack">
        <Async of={loaded}>{({ licenseKey }) => <Copyable value={licenseKey} />}</Async>
        <div class="form-actions">
          <button type="button" class="button primary" onClick={onClose}>
            Done
          </button>
        </div>
      </div>
    </Dialog>
  );
}

/** A licence's masked key. With `reveal`, a button shows the whole of it. */
export function ShowKey({ masked, reveal }: { masked: string; reveal?: Reveal }): VNode {
  const [isOpen, setOpen] = useState(false);
  if (!reveal) return <code>{masked}</code>;
  return (
    <div class="row">
      <code>{masked}</code>
      <button type="button" class="button small" onClick={() => setOpen(true)}>
        Show key
      </button>
      {isOpen && <KeyDialog reveal={reveal} onClose={() => setOpen(false)} />}
    </div>
  );
}
