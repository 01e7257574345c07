import type { ReplyOf } from "../../../src/catalog";
import type { Api } from "../../api";
import type { Row } from "./listings";
import type { SoldKey } from "./read-keys";

type Variant = ReplyOf<"listVariants">["variants"][number];

/** A variant at Lemon Squeezy whose id none of the product's has yet. */
export interface Newcomer {
  oldId: number;
  name: string;
  /** The one of the same name, which is given the id. Without it, a variant is created. */
  namesake: Variant | undefined;
  terms: Partial<Pick<Variant, "activationLimit" | "interval">>;
}

function termsOf(old: Row<"variants"> | undefined): Newcomer["terms"] {
  if (!old) return {};
  const interval = (["month", "year"] as const).find(
    (unit) => old.is_subscription && old.interval === unit && old.interval_count === 1,
  );
  const limit = old.is_license_limit_unlimited ? null : old.license_activation_limit;
  return { activationLimit: limit === null ? null : limit || undefined, interval };
}

/** Those that a key has, even if they were deleted since, and those that are on sale with keys. */
export function newcomersOf(
  ours: Variant[],
  theirs: Row<"variants">[],
  keys: SoldKey[],
): Newcomer[] {
  const sold = new Map(
    keys.flatMap(({ variant }) => (variant ? [[variant.id, variant.name] as const] : [])),
  );
  const listed = theirs.filter(
    ({ id, status, has_license_keys }) =>
      sold.has(id) || (has_license_keys && status === "published"),
  );
  // Deleted ones come last, so that none takes the name of the variant that replaced it.
  const names = new Map(listed.map(({ id, name }) => [id, name]));
  for (const [id, name] of sold) if (!names.has(id)) names.set(id, name);

  const linked = ours.filter(({ externalIds }) => externalIds.lemonSqueezyVariantId !== null);
  for (const { externalIds } of linked) names.delete(externalIds.lemonSqueezyVariantId ?? NaN);
  const taken = new Set(linked.map(({ name }) => name.toLowerCase()));

  return [...names].map(([oldId, oldName]) => {
    const plain = oldName.trim().slice(0, 80).toWellFormed() || "Default";
    const name = taken.has(plain.toLowerCase()) ? `${plain} (${oldId})` : plain;
    taken.add(name.toLowerCase());
    return {
      oldId,
      name,
      namesake: ours.find((variant) => variant.name.toLowerCase() === name.toLowerCase()),
      terms: termsOf(theirs.find(({ id }) => id === oldId)),
    };
  });
}

export async function saveVariant(api: Api, productId: number, newcomer: Newcomer): Promise<void> {
  const { oldId, name, namesake, terms } = newcomer;
  const externalIds = { ...namesake?.externalIds, lemonSqueezyVariantId: oldId };
  if (namesake) await api.call("updateVariant", { productId, variant: namesake.id, externalIds });
  else await api.call("createVariant", { productId, name, ...terms, externalIds });
}
