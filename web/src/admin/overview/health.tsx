import type { VNode } from "preact";
import { call } from "../../shared/api";
import { capitalised, words } from "../../shared/format";
import { Badge, Card } from "../../shared/layout";
import { Async } from "../../shared/states";
import { useLoad } from "../../shared/use-load";

/** Checks again when `version` changes. */
export function Health({ version }: { version: unknown }): VNode {
  const health = useLoad(() => call("health"), [version]);
  return (
    <Card title="Health" actions={health.data && <Badge>{health.data.status}</Badge>}>
      <Async of={health}>
        {({ checks, warnings }) => (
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
        )}
      </Async>
    </Card>
  );
}
