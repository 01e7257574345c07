// Matches the variant that a row names to one of the product's.
import {
  findVariant,
  liveVariants,
  type Product,
  type Variant,
} from "../../../core/records/product";
import { BLANK } from "../../../shared/csv/cell-values";
import type { SheetRow } from "../../../shared/csv/sheet";
import { type SourceName, SOURCES } from "../../../shared/csv/sources";
import { invalid } from "../../../shared/errors";
import { quoted } from "./cells";

/** Maps each value in the file to a variant, by name or id. Null maps it to none. */
export type VariantChoices = Record<string, string | number | null>;

interface VariantMatch {
  column: "variant" | "variantId";
  value: string;
  /** Null if the seller chose none, and undefined if the value matches nothing. */
  variant: Variant | null | undefined;
}

/** Matches a row's variant. Undefined for a row that names none. */
export type MatchVariant = (cells: SheetRow["cells"]) => VariantMatch | undefined;

/** Looks up the variants that the seller chose, by each value in lower case. */
function resolveChoices(variants: Variant[], choices: VariantChoices): Map<string, Variant | null> {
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

/** Makes a matcher that tries the seller's choices, then the other system's id, then the name. */
export function variantMatcher(
  product: Product,
  source: SourceName = "generic",
  choices: VariantChoices = {},
): MatchVariant {
  const { variantName, variantId: idField } = SOURCES[source];
  const variants = liveVariants(product);
  const chosen = resolveChoices(variants, choices);

  return ({ variant: cell = "", variantId: id = "" }) => {
    const name = variantName?.exec(cell)?.[1] ?? cell;
    const choice = [id, cell, name].find((value) => value && chosen.has(value.toLowerCase()));
    const byId =
      idField && variants.find(({ externalIds }) => String(externalIds[idField] ?? NaN) === id);
    const variant = choice
      ? chosen.get(choice.toLowerCase())
      : (byId ?? findVariant(variants, name));
    if (!variant && BLANK.test(name) && BLANK.test(id)) return undefined;
    return name
      ? { column: "variant", value: name, variant }
      : { column: "variantId", value: id, variant };
  };
}
