import type { VNode } from "preact";
import type { ReplyOf } from "../../shared/api";
import { seats } from "../../shared/format";
import { Badge, Card, Facts } from "../../shared/layout";
import { SeatTable } from "../../shared/seats";
import { standingOf, termOf } from "../../shared/term";
import { holderOf } from "../licenses/license-table";
import "./key-tester.css";

export type Explanation = ReplyOf<"explainLicense">;

function headline({ valid, code, activationCode }: Explanation): [title: string, tone: string] {
  if (valid)
    return activationCode ? ["It works, but no seat is free", "warn"] : ["It works", "good"];
  const needsActivating = code === "not_activated" && activationCode === null;
  return needsActivating ? ["It needs activating", "warn"] : ["It does not work", "bad"];
}

export function Answer({ answer }: { answer: Explanation }): VNode {
  const { message, license, activations } = answer;
  const [title, tone] = headline(answer);
  return (
    <>
      <div class={`key-verdict ${tone}`}>
        <h2>{title}</h2>
        <p>{message}</p>
      </div>
      {license && (
        <Card title="Licence" actions={<a href={`#/licenses/${license.id}`}>Open the licence</a>}>
          <Facts
            of={{
              Customer: holderOf(license),
              Product: license.productName,
              Status: <Badge>{standingOf(license)}</Badge>,
              ...termOf(license),
              Seats: seats(license),
            }}
          />
        </Card>
      )}
      {activations.length > 0 && (
        <Card title="Where it is activated">
          <SeatTable seats={activations} />
        </Card>
      )}
    </>
  );
}
