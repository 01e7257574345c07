import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { Input as ApiInput } from "../../shared/api";
import { Input, type Option, Select, type Values } from "../../shared/form";
import { ExpiryEnds } from "../expiry-ends";
import { SeatLimit, seatLimitIn } from "../seat-limit";
import type { Product } from "../use-products";
import type { License } from "./license-table";

/** One of the variant's intervals from today, as a date. Null if it is sold for ever. */
export function firstExpiry(product: Product, variantId: number | null): string | null {
  const { interval = "lifetime" } = product.variants.find(({ id }) => id === variantId) ?? {};
  if (interval === "lifetime") return null;
  const today = new Date();
  const [year, month] = [
    today.getUTCFullYear(),
    today.getUTCMonth() + (interval === "year" ? 12 : 1),
  ];
  const lastOfMonth = Date.UTC(year, month + 1, 0);
  return new Date(Math.min(Date.UTC(year, month, today.getUTCDate()), lastOfMonth)).toISOString();
}

export function Expiry({ initial }: { initial?: string | null }): VNode {
  return (
    <Input
      label="Expires"
      hint="Through that day, UTC. Blank is never."
      name="expiresAt"
      type="date"
      defaultValue={initial?.slice(0, 10)}
    />
  );
}

/** The fields that a new licence and an edited one share. */
export function LicenseFields({
  product,
  license,
}: {
  product: Product;
  license?: License;
}): VNode {
  const [variantId, setVariantId] = useState(
    license ? license.variantId : (product.variants[0]?.id ?? null),
  );
  const variant = product.variants.find(({ id }) => id === variantId);
  const options = product.variants.map(({ id, name }): Option => [id, name]);
  if (license?.variantId && !options.some(([id]) => id === license.variantId)) {
    options.push([license.variantId, `${license.variantName} (deleted)`]);
  }
  const terms = license?.variantId === variantId ? license : (variant ?? license);
  return (
    <>
      <div class="pair">
        <Input
          label="Email"
          name="email"
          type="email"
          // An imported licence may have none.
          required={license?.email !== null}
          defaultValue={license?.email ?? ""}
        />
        <Input label="Name" name="name" defaultValue={license?.name ?? ""} />
      </div>
      <Select
        label="Variant"
        name="variant"
        value={variantId ?? ""}
        options={[...options, ["", "None"]]}
        onChange={(event) => setVariantId(Number(event.currentTarget.value) || null)}
      />
      <div class="pair">
        <SeatLimit key={variantId} initial={terms ? terms.activationLimit : 1} />
        {license ? (
          <Expiry initial={license.expiresAt} />
        ) : (
          <Expiry key={`expiry ${variantId}`} initial={firstExpiry(product, variantId)} />
        )}
      </div>
      <ExpiryEnds
        key={variantId}
        label="After the expiry"
        hint={
          license?.isTrial ? "A trial always stops. This applies once it is converted." : undefined
        }
        initial={terms?.expiryEnds}
      />
    </>
  );
}

export function licenseIn(values: Values): ApiInput {
  return {
    email: values.text("email") ?? undefined,
    name: values.text("name"),
    variant: values.number("variant"),
    activationLimit: seatLimitIn(values),
    expiresAt: values.text("expiresAt"),
    expiryEnds: values.text("expiryEnds"),
  };
}

/** Only what was changed in a form, so that saving it undoes nothing that has happened since. */
export function changesTo(license: License, form: ApiInput): ApiInput {
  const shown: ApiInput = {
    ...license,
    variant: license.variantId,
    // The field shows only the date. Sending it back untouched would move the time of day.
    expiresAt: license.expiresAt?.slice(0, 10) ?? null,
  };
  const isChanged = (name: string): boolean =>
    name in form && JSON.stringify(form[name]) !== JSON.stringify(shown[name]);
  // A new variant brings its own terms, unless they are given.
  const terms = isChanged("variant") ? ["activationLimit", "expiryEnds"] : [];
  return Object.fromEntries(
    Object.entries(form).filter(([name]) => isChanged(name) || terms.includes(name)),
  );
}
