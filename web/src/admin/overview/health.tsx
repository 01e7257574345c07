import type { VNode } from "preact";
import type { ReplyOf } from "../../shared/api";
import { capitalised, words } from "../../shared/format";
import { Badge, Card } from "../../shared/layout";

export function Health({ status, checks, warnings }: ReplyOf<"getOverview">["health"]): VNode {
  return (
    <Card title="Health" actions={<Badge>{status}</Badge>}>
      <ul class="checks">
        {checks.map(({ name, status, detail }) => (
          <li key={name}>
            <div>
              {capitalised(words(name))}
              <span class="hint">{detail}</span>
            </div>
            <Badge>{status}</Badge>
          </li>
        ))}
        {warnings?.map((warning) => (
          <li key={warning} class="notice warn">
            {warning}
          </li>
        ))}
      </ul>
    </Card>
  );
}
