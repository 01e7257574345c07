import type { VNode } from "preact";
import { Input, Select, type Values } from "../../shared/form";
import { Rows } from "../../shared/rows";
import type { Product } from "../use-products";
import { Fold } from "./fold";
import "./meter-fields.css";

type Meter = Product["variants"][number]["meters"][number];

const MAX_METERS = 20;
const BLANK: Meter = { name: "", limit: null, resets: "month" };

export function MeterFields({ meters = [] }: { meters?: Meter[] }): VNode {
  return (
    <Fold title="Usage limits, such as 500 renders a month" isInUse={meters.length > 0}>
      <p class="hint">
        A meter counts something that your software reports by name. Leave its limit blank to count
        without a limit. Monthly counts reset on the 1st, in UTC. A change here also reaches the
        licences that are already issued.
      </p>
      <Rows noun="meter" rowClass="meter-row" initial={meters} blank={BLANK} max={MAX_METERS}>
        {(row, number) => (
          <>
            <Input
              label={`Meter ${number}`}
              name="meterName"
              required
              maxLength={50}
              placeholder="renders"
              defaultValue={row.name}
            />
            <Input
              label={`Limit ${number}`}
              name="meterLimit"
              type="number"
              min={0}
              placeholder="None"
              defaultValue={row.limit ?? ""}
            />
            <Select
              label={`Resets ${number}`}
              name="meterResets"
              initial={row.resets}
              options={[
                ["month", "Monthly"],
                ["never", "Never"],
              ]}
            />
          </>
        )}
      </Rows>
    </Fold>
  );
}

export function metersIn({ data }: Values): object[] {
  const [limits, resets] = [data.getAll("meterLimit"), data.getAll("meterResets")];
  return data.getAll("meterName").map((name, index) => ({
    name: String(name).trim(),
    limit: limits[index] ? Number(limits[index]) : null,
    resets: resets[index],
  }));
}

/** As in "renders: 500 a month". */
export function allowance({ name, limit, resets }: Meter): string {
  if (limit === null) return `${name}: no limit`;
  return `${name}: ${limit.toLocaleString()} ${resets === "month" ? "a month" : "in all"}`;
}
