import {
  findVariant,
  liveVariants,
  type Product,
  type Variant,
} from "../../../core/records/product";
import { NOTHING } from "../../../shared/csv/cell-values";
import type { SheetRow } from "../../../shared/csv/sheet";
import { type SourceName, SOURCES } from "../../../shared/csv/sources";
import { invalid } from "../../../shared/errors";
import { quoted } from "./cells";

/** The variant, by name or id, that the seller gives each value. Null is none. */
export type VariantChoices = Record<string, string | number | null>;

export interface VariantMatch {
  column: "variant" | "variantId";
  value: string;
  /** Null if the seller chose none, and undefined if the value stands for nothing. */
  variant: Variant | null | undefined;
}

/** Undefined for a row that names no variant. */
export type MatchVariant = (cells: SheetRow["cells"]) => VariantMatch | undefined;

function resolve(variants: Variant[], choices: VariantChoices): Map<string, Variant | null> {
  return new Map(
    Object.entries(choices).map(([value, ref]) => {
      const variant = ref === null ? null : findVariant(variants, ref);
      if (variant !== undefined) return [value.toLowerCase(), variant];
      throw invalid(
        `\`variants\` names ${quoted(String(ref))}, which is no variant of the product.`,
      );
    }),
  );
}

export function variantMatcher(
  product: Product,
  source: SourceName = "generic",
  choices: VariantChoices = {},
): MatchVariant {
  const { variantName, variantId: idField } = SOURCES[source];
  const variants = liveVariants(product);
  const chosen = resolve(variants, choices);

  return ({ variant: cell = "", variantId: id = "" }) => {
    const name = variantName?.exec(cell)?.[1] ?? cell;
    const choice = [id, cell, name].find((value) => value && chosen.has(value.toLowerCase()));
    const byId =
      idField && variants.find(({ externalIds }) => String(externalIds[idField] ?? NaN) === id);
    const variant = choice
      ? chosen.get(choice.toLowerCase())
      : (byId ?? findVariant(variants, name));
    if (!variant && NOTHING.test(name) && NOTHING.test(id)) return undefined;
    return name
      ? { column: "variant", value: name, variant }
      : { column: "variantId", value: id, variant };
  };
}
