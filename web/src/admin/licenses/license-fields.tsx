import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { Input as ApiInput } from "../../shared/api";
import { type FormValues, Input, type Option, Select, TextArea } from "../../shared/form";
import { EditableRows, ExpiryEndsField, readSeatLimit, SeatLimitField } from "../fields";
import type { Product } from "../workspace";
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

export function ExpiryField({ initial }: { initial?: string | null }): VNode {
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
        <SeatLimitField key={variantId} initial={terms ? terms.activationLimit : 1} />
        {license ? (
          <ExpiryField initial={license.expiresAt} />
        ) : (
          <ExpiryField key={`expiry ${variantId}`} initial={firstExpiry(product, variantId)} />
        )}
      </div>
      <ExpiryEndsField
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

export function readLicense(values: FormValues): ApiInput {
  return {
    email: values.text("email") ?? undefined,
    name: values.text("name"),
    variant: values.number("variant"),
    activationLimit: readSeatLimit(values),
    expiresAt: values.text("expiresAt"),
    expiryEnds: values.text("expiryEnds"),
  };
}

/** Only what was changed in a form, so that saving it undoes nothing that has happened since. */
export function changedFields(license: License, form: ApiInput): ApiInput {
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

type LicenseNotes = Pick<License, "notes" | "metadata">;

const MAX_METADATA_ENTRIES = 50;

export function NotesFields({ license }: { license?: LicenseNotes }): VNode {
  const entries = Object.entries(license?.metadata ?? {}).map(([name, value]) => ({ name, value }));
  return (
    <>
      <TextArea
        label="Notes"
        hint="For staff only. The customer never sees them."
        name="notes"
        maxLength={5000}
        defaultValue={license?.notes ?? ""}
      />
      <div>
        <strong>Metadata</strong>
        <p class="hint">Your software gets these with each validation, so put no secret here.</p>
      </div>
      <EditableRows
        noun="value"
        rowClass="metadata-row"
        initial={entries}
        blank={{ name: "", value: "" }}
        max={MAX_METADATA_ENTRIES}
      >
        {(row, number) => (
          <>
            <Input
              label={`Name ${number}`}
              name="metadataName"
              maxLength={40}
              defaultValue={row.name}
            />
            <TextArea
              label={`Value ${number}`}
              name="metadataValue"
              rows={1}
              maxLength={500}
              defaultValue={row.value}
            />
          </>
        )}
      </EditableRows>
    </>
  );
}

export function readNotes(values: FormValues): LicenseNotes {
  const texts = values.data.getAll("metadataValue").map(String);
  const entries = values.data
    .getAll("metadataName")
    .map((name, index) => [String(name), texts[index] ?? ""] as const)
    .filter(([name, text]) => name || text);
  const names = entries.map(([name]) => name);
  const repeated = names.find((name, index) => names.indexOf(name) !== index);
  if (repeated) throw new Error(`Two values are named "${repeated}". Rename or remove one.`);
  return { notes: values.text("notes"), metadata: Object.fromEntries(entries) };
}
