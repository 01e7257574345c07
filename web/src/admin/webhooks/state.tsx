import type { VNode } from "preact";
import type { Webhook } from "./webhook";

function stateOf({ enabled, disabledReason, givenUp }: Webhook): [text: string, tone: string] {
  if (!enabled) return ["Off", disabledReason ? "bad" : ""];
  return givenUp > 0 ? ["Missed events", "bad"] : ["On", "good"];
}

export function State({ webhook }: { webhook: Webhook }): VNode {
  const [text, tone] = stateOf(webhook);
  return <span class={`badge ${tone}`}>{text}</span>;
}
