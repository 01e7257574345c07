import type { VNode } from "preact";
import { Action } from "../../shared/action";
import { Input, type Values } from "../../shared/form";
import { Card } from "../../shared/layout";
import { toast } from "../../shared/toast";
import { amountUsed, type Meter, Meters } from "../../shared/usage";
import { useWorkspace } from "../workspace";
import type { License } from "./license-table";

export function Usage({ license, onChanged }: { license: License; onChanged(): void }): VNode {
  const { api, may } = useWorkspace();
  const adjust = (meter: Meter): VNode => {
    const save = async (values: Values): Promise<void> => {
      const used = values.number("used");
      await api("adjustUsage", { licenseId: license.id, meter: meter.name, used });
      toast("Usage adjusted.");
      onChanged();
    };
    return (
      <Action
        label="Adjust"
        of={meter.name}
        look="small"
        title={`Adjust ${meter.name}`}
        submit="Save"
        run={save}
      >
        <p>{amountUsed(meter)}. To change the limit, edit the variant.</p>
        <Input
          label={meter.resets === "month" ? "Used this month" : "Used"}
          hint="This replaces the count. Lower it to give some back."
          name="used"
          type="number"
          min={0}
          required
          defaultValue={meter.used}
        />
      </Action>
    );
  };
  return (
    <Card title="Usage">
      <Meters meters={license.meters} action={may.write ? adjust : undefined} />
    </Card>
  );
}
