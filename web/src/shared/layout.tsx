import type { ComponentChildren, VNode } from "preact";
import { SellerHelp, SellerMark } from "./brand";
import { capitalize } from "./format";

/** The colour of each status's badge. Any other status is grey. */
const TONES: Record<string, string> = {
  active: "good",
  published: "good",
  pass: "good",
  healthy: "good",
  done: "good",
  "live mode": "good",
  "test mode": "info",
  missing: "warn",
  trial: "info",
  beta: "info",
  suspended: "warn",
  withdrawn: "warn",
  disputed: "warn",
  refunded: "warn",
  test: "info",
  degraded: "warn",
  cancelled: "bad",
  fail: "bad",
  unhealthy: "bad",
};

export function Badge({ children: word }: { children: string }): VNode {
  return <span class={`badge ${TONES[word] ?? ""}`}>{capitalize(word)}</span>;
}

interface CardProps {
  title: string;
  about?: string;
  actions?: ComponentChildren;
  children?: ComponentChildren;
}

export function Card({ title, about, actions, children }: CardProps): VNode {
  return (
    <section class="card">
      <div class="heading">
        <div>
          <h2>{title}</h2>
          {about && <p class="hint">{about}</p>}
        </div>
        {actions && <div class="row">{actions}</div>}
      </div>
      {children}
    </section>
  );
}

/** A list of labels and values. A missing value is shown as a dash. */
export function DetailList({ of }: { of: Record<string, ComponentChildren> }): VNode {
  return (
    <dl class="facts">
      {Object.entries(of).map(([name, value]) => (
        <div key={name}>
          <dt>{name}</dt>
          <dd>{value ?? "—"}</dd>
        </div>
      ))}
    </dl>
  );
}

/** The frame of a page that has one thing to ask, such as a sign-in. */
export function CenteredPage({
  title,
  children,
}: {
  title: string;
  children: ComponentChildren;
}): VNode {
  return (
    <main class="doorway">
      <div class="card stack">
        <SellerMark otherwise={<img src="/icon.svg" alt="" width={36} height={36} />} />
        <h1>{title}</h1>
        {children}
        <SellerHelp />
      </div>
    </main>
  );
}
