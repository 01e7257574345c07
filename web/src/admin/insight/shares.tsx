import type { VNode } from "preact";
import "./insight.css";

interface SharesProps {
  rows: { label: string; value: number }[];
  format(value: number): string;
}

/** The parts of a whole, each with a bar as long as its share. */
export function Shares({ rows, format }: SharesProps): VNode {
  const total = rows.reduce((sum, { value }) => sum + value, 0);
  return (
    <ul class="shares">
      {rows.map(({ label, value }, position) => (
        <li key={position}>
          <span>{label}</span>
          <strong>{format(value)}</strong>
          <div aria-hidden="true">
            <span style={{ width: `${(value / (total || 1)) * 100}%` }} />
          </div>
        </li>
      ))}
    </ul>
  );
}
