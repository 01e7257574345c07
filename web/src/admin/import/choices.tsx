// The seller's choices for an import, and the fields that ask for the first of them.

import type { ComponentChildren, VNode } from "preact";
import type { DateOrder } from "../../../../functions/src/shared/csv/date-order";
import { Input, Select } from "../../shared/form";
import { type Product, productOptions } from "../workspace";
import type { ReadOptions } from "./file-worker";

/** Everything that the seller has chosen. What is left out is detected from the file. */
export interface ImportChoices {
  file?: File;
  readOptions: ReadOptions;
  /** Sent with each part. */
  input: {
    productId: number;
    productValue?: string;
    variants?: Record<string, number | null>;
    dateOrder?: DateOrder;
    repair?: boolean;
  };
}

export interface ChoiceProps {
  choices: ImportChoices;
  onChange(choices: ImportChoices): void;
}

export function withReadOptions(choices: ImportChoices, changes: ReadOptions): ImportChoices {
  return { ...choices, readOptions: { ...choices.readOptions, ...changes } };
}

export function withInput(
  choices: ImportChoices,
  changes: Partial<ImportChoices["input"]>,
): ImportChoices {
  return { ...choices, input: { ...choices.input, ...changes } };
}

interface SectionProps {
  title: string;
  about?: string;
  children: ComponentChildren;
}

export function Section({ title, about, children }: SectionProps): VNode {
  return (
    <section class="stack import-section" aria-label={title}>
      <div>
        <h3>{title}</h3>
        {about && <p class="hint">{about}</p>}
      </div>
      {children}
    </section>
  );
}

interface FileFieldsProps extends ChoiceProps {
  products: Product[];
}

/** The fields that are filled in before the first check. */
export function FileFields({ products, choices, onChange }: FileFieldsProps): VNode {
  const { readOptions, input } = choices;
  const { productId, dateOrder } = input;
  return (
    <>
      <Input
        label="CSV file"
        hint="Customers keep their keys, and get no email. It is safe to import a file twice."
        type="file"
        required
        onChange={({ currentTarget: { files } }) =>
          onChange({
            file: files?.[0],
            readOptions: { encoding: readOptions.encoding },
            input: { productId, dateOrder },
          })
        }
      />
      <div class="pair">
        <Select
          label="Product"
          value={productId}
          options={productOptions(products)}
          onChange={({ currentTarget: { value } }) =>
            onChange({ ...choices, input: { productId: Number(value), dateOrder } })
          }
        />
        <Select
          label="Date order"
          value={dateOrder ?? ""}
          options={[
            ["", "From the file"],
            ["dmy", "Day first (dmy)"],
            ["mdy", "Month first (mdy)"],
          ]}
          onChange={({ currentTarget: { value } }) =>
            onChange(withInput(choices, { dateOrder: (value as DateOrder | "") || undefined }))
          }
        />
        <Input
          label="Encoding"
          hint="Only if the check asks for it."
          placeholder="From the file"
          onInput={({ currentTarget: { value } }) =>
            onChange(withReadOptions(choices, { encoding: value.trim() || undefined }))
          }
        />
      </div>
    </>
  );
}
