import type { VNode } from "preact";
import type { Input as ApiInput } from "../../shared/api";
import { Input, type Values } from "../../shared/form";
import type { Product } from "../use-products";
import { Fold } from "./fold";

const USUAL = { offlineDays: 30, leaseSeconds: 900, airGapDays: null };

export function OfflineFields({ product }: { product?: Product }): VNode {
  const { offlineDays, leaseSeconds, airGapDays } = product ?? USUAL;
  const isInUse =
    offlineDays !== USUAL.offlineDays || leaseSeconds !== USUAL.leaseSeconds || airGapDays !== null;
  return (
    <Fold title="More for apps: offline use and floating seats" isInUse={isInUse}>
      <Input
        label="Days of use while offline"
        hint="How long your software keeps working after it last reached this server."
        name="offlineDays"
        type="number"
        min={1}
        max={3650}
        required
        defaultValue={offlineDays}
      />
      <Input
        label="Days for a machine with no network"
        hint="Customers fetch a licence file from the portal, on another device. It works for this long, and they cannot free its seat until then. Leave it blank to offer none."
        name="airGapDays"
        type="number"
        min={1}
        max={3650}
        defaultValue={airGapDays ?? ""}
      />
      <Input
        label="Seconds until a floating seat is freed"
        hint="Counted from when your software last checked in."
        name="leaseSeconds"
        type="number"
        min={1}
        required
        defaultValue={leaseSeconds}
      />
    </Fold>
  );
}

export function offlineSettingsIn(values: Values): ApiInput {
  return Object.fromEntries(Object.keys(USUAL).map((name) => [name, values.number(name)]));
}
