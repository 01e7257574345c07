import type { VNode } from "preact";

/** A creator's HTML runs no script here: it goes to a page that its own policy sandboxes. */
export function EmailPreview({ subject, html }: { subject: string; html: string }): VNode {
  const show = (event: Event): void =>
    (event.currentTarget as HTMLIFrameElement).contentWindow?.postMessage(html, "*");
  return (
    <>
      <h3>{subject}</h3>
      <iframe
        key={html}
        class="preview"
        title="Email preview"
        src="/preview/"
        sandbox="allow-scripts"
        onLoad={show}
      />
    </>
  );
}
