import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { Input as ApiInput } from "../../shared/api";
import { Input, Select, type Values } from "../../shared/form";
import { minorUnitsIn } from "../../shared/format";
import { ExpiryEnds } from "../expiry-ends";
import { SeatLimit, seatLimitIn } from "../seat-limit";
import type { Product } from "../use-products";
import { VariantIdFields, variantIdsIn } from "./external-ids";
import { Fold } from "./fold";
import { MeterFields, metersIn } from "./meter-fields";

export type Variant = Product["variants"][number];

/** One choice for the seller, which is two fields of a variant. */
const BILLINGS = [
  { label: "Once, for ever", interval: "lifetime", recurring: false },
  { label: "Once, for a year", interval: "year", recurring: false },
  { label: "Once, for a month", interval: "month", recurring: false },
  { label: "Yearly subscription", interval: "year", recurring: true },
  { label: "Monthly subscription", interval: "month", recurring: true },
] as const;

function Billing({ variant }: { variant?: Variant }): VNode {
  const [billing, setBilling] = useState(
    BILLINGS.find(
      (each) => each.interval === variant?.interval && each.recurring === variant.recurring,
    ) ?? BILLINGS[0],
  );
  return (
    <>
      <Select
        label="Billing"
        name="billing"
        value={billing.label}
        options={BILLINGS.map(({ label }) => [label, label])}
        onChange={(event) => setBilling(BILLINGS[event.currentTarget.selectedIndex] ?? billing)}
      />
      {billing.interval !== "lifetime" && (
        <ExpiryEnds
          label={billing.recurring ? "When the subscription ends" : `After the ${billing.interval}`}
          hint={variant && "Licences that are already issued keep what they have."}
          initial={variant?.expiryEnds}
        />
      )}
    </>
  );
}

function billingIn(values: Values): ApiInput {
  const { interval, recurring } =
    BILLINGS.find(({ label }) => label === values.text("billing")) ?? BILLINGS[0];
  return interval === "lifetime"
    ? { interval }
    : { interval, recurring, ...values.texts("expiryEnds") };
}

function RareFields({ variant }: { variant?: Variant }): VNode {
  const isInUse = variant?.licenseType === "floating" || Boolean(variant?.stripePriceId);
  return (
    <Fold title="More: floating seats, or a price made in Stripe" isInUse={isInUse}>
      <Select
        label="Type"
        hint="A standard seat is held until it is deactivated. A floating one is held only while your software runs, so a team can share it."
        name="licenseType"
        initial={variant?.licenseType}
        options={[
          ["standard", "Standard"],
          ["floating", "Floating"],
        ]}
      />
      <Input
        label="Stripe price id"
        hint="Customers pay this price instead of the one above."
        name="stripePriceId"
        defaultValue={variant?.stripePriceId ?? ""}
      />
    </Fold>
  );
}

interface VariantFieldsProps {
  variant?: Variant;
  /** What a new one starts with. */
  suggested?: { name?: string; externalIds?: Record<string, number> };
}

export function VariantFields({ variant, suggested }: VariantFieldsProps): VNode {
  const currency = variant?.currency ?? "usd";
  const amount = variant?.amount ?? null;
  return (
    <>
      <Input label="Name" name="name" required defaultValue={(variant ?? suggested)?.name} />
      <Input
        label="Features"
        hint="Separated by commas. Your software can ask for each."
        name="features"
        defaultValue={variant?.features.join(", ")}
      />
      <SeatLimit initial={variant ? variant.activationLimit : 1} />
      <div class="pair">
        <Input
          label="Price"
          name="price"
          type="number"
          min={0}
          step="any"
          defaultValue={amount === null ? "" : amount / minorUnitsIn(currency)}
        />
        <Input
          label="Currency"
          name="currency"
          required
          maxLength={3}
          defaultValue={currency.toUpperCase()}
        />
      </div>
      <Billing variant={variant} />
      <MeterFields meters={variant?.meters} />
      <RareFields variant={variant} />
      <VariantIdFields ids={(variant ?? suggested)?.externalIds} />
    </>
  );
}

export function variantIn(values: Values): ApiInput {
  return {
    ...values.texts("name", "licenseType", "currency", "stripePriceId"),
    ...billingIn(values),
    features: (values.text("features") ?? "")
      .split(",")
      .map((feature) => feature.trim())
      .filter(Boolean),
    activationLimit: seatLimitIn(values),
    amount: values.minorUnits("price", "currency"),
    meters: metersIn(values),
    externalIds: variantIdsIn(values),
  };
}
