import type { VNode } from "preact";
import type { ReplyOf } from "./api";
import { formatDate } from "./format";
import "./usage.css";

export type Meter = ReplyOf<"getLicense">["license"]["meters"][number];

/** As in "120 of 500 used". */
export function amountUsed({ used, limit }: Meter): string {
  return `${used.toLocaleString()}${limit === null ? "" : ` of ${limit.toLocaleString()}`} used`;
}

function whatIsLeft({ remaining }: Meter): string {
  if (remaining === null) return "No limit.";
  return remaining > 0 ? `${remaining.toLocaleString()} left.` : "None left.";
}

interface MetersProps {
  meters: Meter[];
  action?: (meter: Meter) => VNode;
}

/** A licence's usage, the same for staff and for the customer. */
export function Meters({ meters, action }: MetersProps): VNode {
  return (
    <ul class="meters" aria-label="Usage">
      {meters.map((meter) => (
        <li key={meter.name}>
          <div class={meter.remaining === 0 ? "meter spent" : "meter"}>
            <strong>{meter.name}</strong>
            <span>{amountUsed(meter)}</span>
            {meter.limit !== null && (
              // Hidden from screen readers, as the words beside it say the same.
              <progress aria-hidden value={meter.limit ? meter.used / meter.limit : 1} />
            )}
            <p class="hint">
              {whatIsLeft(meter)} {meter.resetsAt && `Resets on ${formatDate(meter.resetsAt)}.`}
            </p>
          </div>
          {action?.(meter)}
        </li>
      ))}
    </ul>
  );
}
