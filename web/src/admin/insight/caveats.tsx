import type { VNode } from "preact";
import type { ReplyOf } from "../../shared/api";
import { count } from "../../shared/format";
import { monthName } from "./bar-chart";

/** Whatever makes a figure less than exact. */
export function Caveats({
  subscriptions,
  includesTestMoney,
  byCurrency,
}: ReplyOf<"getRevenue">): VNode {
  const { isPartial, limit, unpriced, unpricedUntil, estimated } = subscriptions;
  const warnings = [
    isPartial &&
      `MRR and churn cover only the ${count(limit, "subscription")} paid furthest ahead, and so may be too low. Revenue is complete.`,
    unpriced > 0 &&
      `MRR leaves out ${count(unpriced, "subscription")} whose price will be known at the next invoice.`,
  ];
  const notes = [
    unpriced === 0 &&
      unpricedUntil &&
      `MRR is complete after ${monthName(unpricedUntil)}. Until then, some linked subscriptions had no known price.`,
    estimated > 0 &&
      `MRR is an estimate for ${count(estimated, "subscription")}, until the next invoice shows tax and discounts.`,
    includesTestMoney && byCurrency.length > 0 && "Test-mode payments count until you go live.",
  ].filter(Boolean);
  return (
    <>
      {warnings.map(
        (text, position) =>
          text && (
            <p key={position} class="notice warn">
              {text}
            </p>
          ),
      )}
      {notes.length > 0 && <p class="hint">{notes.join(" ")}</p>}
    </>
  );
}
